import { randomBytes } from 'node:crypto';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { START_SECONDS } from '../harness/dataset.ts';
import { DATABASE, influxql, sendOk } from '../harness/http.ts';
import { type Server, startTidemark } from '../harness/servers.ts';

const SHARDS = 10_000;
const SHARDS_PER_REQUEST = 100;
/** Makes each data file too large to be read whole, so that an open shard needs a descriptor. */
const PADDING_BYTES = 18_000;
const SAMPLE_MS = 50;

interface Phase {
  readonly name: string;
  readonly seconds: number;
  readonly openFiles: number;
  readonly peakMiB: number;
}

export const benchmark: Benchmark = {
  name: 'shards',
  about: 'Ten thousand shards: open files while writing and reading them, and time to start',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const shards = Math.ceil(SHARDS * context.scale);
    const first = await startTidemark(context);
    await influxql(first.url, `ALTER RETENTION POLICY autogen ON ${DATABASE} SHARD DURATION 1h`);
    const phases = [await watch(`write ${shards} shards`, first, () => fill(first, shards))];
    await first.process.stop();

    const startMs = performance.now();
    const server = await startTidemark(context, first.dataDirectory);
    const lookUp = (): Promise<void> => expectCount(server, `WHERE time = ${START_SECONDS}s`, 1);
    const start = await watch('start and look up a point', server, lookUp, startMs);
    phases.push(start, await watch('count over all shards', server, () => expectCount(server, '', shards)));

    context.table([
      ['', 'seconds', 'most open files', 'peak MiB'],
      ...phases.map((each) => [each.name, each.seconds.toFixed(1), String(each.openFiles), each.peakMiB.toFixed(0)]),
    ]);
    context.target('most open files', Math.max(...phases.map((phase) => phase.openFiles)), 'at most', 2000);
    context.target('seconds from start to a lookup', start.seconds, 'at most', 5);
  },
};

async function fill({ writeUrl }: Server, shards: number): Promise<void> {
  const lineAt = (hour: number): string =>
    `m v=1,padding="${randomBytes(PADDING_BYTES).toString('base64')}" ${START_SECONDS + hour * 3600}`;
  for (let from = 0; from < shards; from += SHARDS_PER_REQUEST) {
    const lines = Array.from({ length: Math.min(SHARDS_PER_REQUEST, shards - from) }, (_, i) => lineAt(from + i));
    await sendOk(`${writeUrl}&precision=s`, lines.join('\n'));
  }
}

async function expectCount({ url }: Server, condition: string, expected: number): Promise<void> {
  const count = (await influxql(url, `SELECT count(v) FROM m ${condition}`)).at(0)?.values[0][1];
  if (count !== expected) throw new Error(`Tidemark counts ${count} points, not ${expected}`);
}

async function watch(
  name: string,
  { process }: Server,
  work: () => Promise<void>,
  startMs = performance.now(),
): Promise<Phase> {
  let openFiles = 0;
  const sample = (): void => {
    openFiles = Math.max(openFiles, process.openFiles());
  };
  const sampler = setInterval(sample, SAMPLE_MS);
  await work().finally(() => clearInterval(sampler));
  sample();
  return { name, seconds: (performance.now() - startMs) / 1000, openFiles, peakMiB: process.memory().peakMiB };
}
