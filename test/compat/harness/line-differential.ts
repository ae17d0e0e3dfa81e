/** Writes the same generated bodies to InfluxDB and Tidemark, and compares the replies and what is stored. */
import type { AnswerSeries } from '../../support/client.ts';
import { Dice } from '../generate/dice.ts';
import { generateLines, type LineBody, MARKER } from '../generate/lines.ts';
import { type Answer, answerOf, firstDifference } from './answer.ts';
import { call, mustSucceed, queryCall, type Reply, writeCall } from './client.ts';
import { findLineExcuse } from './excuses.ts';
import type { Report } from './report.ts';

/** Both servers slow down as a database gathers measurements. */
const ATTEMPTS_PER_DATABASE = 200;
const MAX_SHRUNK_DIFFERENCES = 40;
/** InfluxDB replies once one shard refuses a point, and may still be writing to the others. This is how long it gets. */
const SETTLE_MS = { judging: 10_000, shrinking: 100 };
const DAY_MS = 86_400_000;

/** How the servers agree, or else their answers. */
type Outcome = string | [Answer, Answer];

export class LineDifferential {
  private attempts = 0;

  constructor(
    private readonly oracleUrl: string,
    private readonly targetUrls: readonly string[],
    private readonly report: Report,
  ) {}

  async run(seed: number, count: number): Promise<void> {
    const dice = new Dice(seed);
    for (let index = 0; index < count; index++) await this.check(generateLines(dice));
  }

  private async check(body: LineBody): Promise<void> {
    let outcome = await this.compare(body, SETTLE_MS.judging);
    // Two of InfluxDB's shards race to give a new field its type. About once in 300, the loser fails with this alone.
    for (let left = 3; left > 0 && outcome[0][1] === 'error "field type conflict"'; left--) {
      outcome = await this.compare(body, SETTLE_MS.judging);
    }
    if (typeof outcome === 'string') {
      this.report.agree(outcome);
      return;
    }
    let { text } = body;
    let [expected, actual] = outcome;
    for (const width of this.report.differenceCount < MAX_SHRUNK_DIFFERENCES ? [16, 4, 1] : []) {
      for (let at = text.length - width; at >= 0; at -= width) {
        if (text.slice(at, at + width).includes(MARKER) && width < 16) continue;
        const shorter = text.slice(0, at) + text.slice(at + width);
        const again = shorter.includes(MARKER)
          ? await this.compare({ ...body, text: shorter }, SETTLE_MS.shrinking)
          : '';
        if (typeof again !== 'string') [text, [expected, actual]] = [shorter, again];
      }
    }
    const reasonOf = (answer: Answer): string => /': ([a-z ]+)|error "([a-z :]+)/.exec(answer[1])?.[0] ?? answer[0];
    const signature = `InfluxDB: ${reasonOf(expected)} | Tidemark: ${reasonOf(actual)} | ${text.match(/\\\W/)?.[0] ?? ''}`;
    this.report.differ({ signature, request: `precision=${body.precision} ${JSON.stringify(text)}`, expected, actual });
  }

  private async compare({ text, precision }: LineBody, settleMs: number): Promise<Outcome> {
    const urls = [this.oracleUrl, this.targetUrls[this.attempts % this.targetUrls.length]];
    if (this.attempts % ATTEMPTS_PER_DATABASE === 0) {
      const reset = queryCall('DROP DATABASE lines; CREATE DATABASE lines WITH REPLICATION 2 SHARD DURATION 520w');
      await Promise.all(urls.map((url) => mustSucceed(url, reset)));
    }
    const name = `m${this.attempts++}_`;
    const write = writeCall(text.replaceAll(MARKER, name), { db: 'lines', precision });
    const read = queryCall(`SELECT * FROM /${name}/ GROUP BY *; SHOW FIELD KEYS FROM /${name}/`, { db: 'lines' });
    const [theirWrite, ourWrite] = await Promise.all(urls.map((url) => call(url, write)));
    const ours = [ourWrite, await call(urls[1], read)];
    const deadlineMs = performance.now() + (droppedCount(theirWrite) > 0 ? settleMs : 0);
    for (;;) {
      const outcome = judge(text, [theirWrite, await call(this.oracleUrl, read)], ours);
      if (typeof outcome === 'string' || performance.now() >= deadlineMs) return outcome;
    }
  }
}

/** Each server's replies are those to the write and to the read. */
function judge(text: string, theirs: readonly Reply[], ours: readonly Reply[]): Outcome {
  const [expected, actual] = [theirs, ours].map((replies) => replies.flatMap(answerOf).map(hideNow));
  if (firstDifference(expected, actual, []) === undefined) return 'identical';
  if (droppedCount(theirs[0]) > 0 && storedValues(theirs[1]) === storedValues(ours[1])) {
    if (theirs[0].body.equals(ours[0].body)) return 'InfluxDB keeps the tag and field names of a point that it drops';
    if (droppedCount(theirs[0]) < droppedCount(ours[0])) return 'InfluxDB counts the dropped points of one shard only';
  }
  return findLineExcuse({ text, expected, actual }) ?? [expected, actual];
}

function droppedCount({ body }: Reply): number {
  return Number(/dropped=(\d+)/.exec(String(body))?.[1] ?? 0);
}

/** The first statement's values, without the empty tags and columns that a mere name adds. */
function storedValues({ body }: Reply): string {
  const series: AnswerSeries[] = JSON.parse(String(body)).results[0].series ?? [];
  const filled = (entries: [string, unknown][], empty: unknown): unknown =>
    entries.filter(([, value]) => value !== empty);
  const points = series.flatMap(({ name, tags = {}, columns, values = [] }) =>
    values.map((row) => [
      name,
      filled(Object.entries(tags), ''),
      filled(
        row.map((value, at) => [columns[at], value]),
        null,
      ),
    ]),
  );
  return points
    .map((point) => hideNow(JSON.stringify(point)))
    .sort()
    .join('\n');
}

/** A line without a timestamp gets each server's own time. */
function hideNow(line: string): string {
  return line.replace(/"\d{4}-[^"]+Z"/, (time) =>
    Math.abs(Date.parse(JSON.parse(time)) - Date.now()) < DAY_MS ? 'now' : time,
  );
}
