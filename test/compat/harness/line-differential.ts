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
const DAY_MS = 86_400_000;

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
    const outcome = await this.compare(body);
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
        const again = shorter.includes(MARKER) ? await this.compare({ ...body, text: shorter }) : '';
        if (typeof again !== 'string') [text, [expected, actual]] = [shorter, again];
      }
    }
    const reasonOf = (answer: Answer): string => /': ([a-z ]+)|error "([a-z :]+)/.exec(answer[1])?.[0] ?? answer[0];
    const signature = `InfluxDB: ${reasonOf(expected)} | Tidemark: ${reasonOf(actual)} | ${text.match(/\\\W/)?.[0] ?? ''}`;
    this.report.differ({ signature, request: `precision=${body.precision} ${JSON.stringify(text)}`, expected, actual });
  }

  /** How the servers agree, or else their answers. */
  private async compare({ text, precision }: LineBody): Promise<string | [Answer, Answer]> {
    const urls = [this.oracleUrl, this.targetUrls[this.attempts % this.targetUrls.length]];
    if (this.attempts % ATTEMPTS_PER_DATABASE === 0) {
      const reset = queryCall('DROP DATABASE lines; CREATE DATABASE lines WITH REPLICATION 2 SHARD DURATION 520w');
      await Promise.all(urls.map((url) => mustSucceed(url, reset)));
    }
    const name = `m${this.attempts++}_`;
    const write = writeCall(text.replaceAll(MARKER, name), { db: 'lines', precision });
    const read = queryCall(`SELECT * FROM /${name}/ GROUP BY *; SHOW FIELD KEYS FROM /${name}/`, { db: 'lines' });
    const [theirs, ours] = await Promise.all(urls.map(async (url) => [await call(url, write), await call(url, read)]));
    const [expected, actual] = [theirs, ours].map((replies) => replies.flatMap(answerOf).map(hideNow));
    if (firstDifference(expected, actual, []) === undefined) return 'identical';
    const isSameRefusal = theirs[0].body.equals(ours[0].body) && /dropped=[1-9]/.test(String(ours[0].body));
    if (isSameRefusal && storedValues(theirs[1]) === storedValues(ours[1])) {
      return 'InfluxDB keeps the tag and field names of a point that it drops';
    }
    return findLineExcuse({ text, expected, actual }) ?? [expected, actual];
  }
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
