import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, FIELDS, INTERVAL_SECONDS, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { influxql, load } from '../harness/http.ts';
import { startTidemark } from '../harness/servers.ts';

const ROUNDS = 10;
const CLIENTS = 4;
const NEWLINE = 0x0a;
const SECONDS_DIGITS = 10;
const FRACTION_DIGITS = 9;

export const benchmark: Benchmark = {
  name: 'sustained',
  about: 'The standard set ten times over, into one shard: whether memory and the rate hold',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset(STANDARD_SHAPE);
    const steps = Math.ceil(STANDARD_STEPS * context.scale);
    const bodies = dataset.bodies(steps);
    const server = await startTidemark(context);
    const rounds: { seconds: number; nowMiB: number; peakMiB: number }[] = [];
    while (rounds.length < ROUNDS) {
      if (rounds.length > 0) for (const body of bodies) postpone(body, steps * INTERVAL_SECONDS);
      rounds.push({ seconds: await load([server.writeUrl], bodies, CLIENTS), ...server.process.memory() });
    }
    const [totals] = await influxql(server.url, `SELECT count(${FIELDS[0]}), sum(${FIELDS[0]}) FROM cpu`);
    const [, count, sum] = totals.values[0];
    if (count !== ROUNDS * dataset.rows || sum !== ROUNDS * dataset.firstFieldSum) {
      throw new Error(`Tidemark holds ${count} rows with the sum ${sum}, which is not what was written`);
    }

    context.table([
      ['round', 'M values/s', 'MiB', 'peak MiB'],
      ...rounds.map(({ seconds, nowMiB, peakMiB }, index) => [
        String(index + 1),
        (dataset.values / seconds / 1e6).toFixed(2),
        nowMiB.toFixed(0),
        peakMiB.toFixed(0),
      ]),
    ]);
    const meanSeconds = (some: typeof rounds): number =>
      some.reduce((total, { seconds }) => total + seconds, 0) / some.length;
    const [first] = rounds;
    context.target('rate of all rounds over the first', first.seconds / meanSeconds(rounds), 'at least', 0.8);
    context.target(
      'rate of the last three over the first',
      first.seconds / meanSeconds(rounds.slice(-3)),
      'at least',
      0.8,
    );
    context.target(
      'peak memory of all rounds over the first',
      rounds[ROUNDS - 1].peakMiB / first.peakMiB,
      'at most',
      1.2,
    );
  },
};

/** Moves every line's time on, in place. Making new bodies would leave the server a long rest in which to compact. */
function postpone(body: Buffer, seconds: number): void {
  for (let end = body.indexOf(NEWLINE); end >= 0; end = body.indexOf(NEWLINE, end + 1)) {
    const last = end - FRACTION_DIGITS - 1;
    for (let at = last, carry = seconds; carry > 0 && at > last - SECONDS_DIGITS; at--) {
      carry += body[at] - 0x30;
      body[at] = 0x30 + (carry % 10);
      carry = Math.floor(carry / 10);
    }
  }
}
