import { setTimeout } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { startCluster } from '../harness/cluster.ts';
import { START_SECONDS } from '../harness/dataset.ts';
import { DATABASE, influxql, sendOk } from '../harness/http.ts';
import { waitUntil } from '../harness/process.ts';
import { startTidemark } from '../harness/servers.ts';

const INTERVAL_SECONDS = 10;
/** The most shards that are stored at every turn. */
const SHARDS_PER_TURN = 100;
/** The largest case stores its shards once in this many turns. */
const TURNS_PER_CYCLE = 10;

interface Case {
  readonly nodes: number;
  /** On each node, that of `_internal` included. */
  readonly shards: number;
}

export const benchmark: Benchmark = {
  name: 'monitor',
  about: 'The CPU that a node spends on keeping the history of its statistics',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const cycleTurns = Math.ceil(TURNS_PER_CYCLE * context.scale);
    const seconds = 2 * cycleTurns * INTERVAL_SECONDS;
    // Three replicas make the most work of each point.
    const cases: Case[] = [
      { nodes: 1, shards: 10 },
      { nodes: 3, shards: SHARDS_PER_TURN },
      { nodes: 1, shards: cycleTurns * SHARDS_PER_TURN },
    ];
    const pairs: (readonly [string, string])[] = [];
    for (const each of cases) pairs.push([await start(context, each, false), await start(context, each, true)]);
    for (const [, url] of pairs)
      await waitUntil('the first turn', async () => (await read(url, 'monitor')).writeOk > 0);
    // The first cycle creates the series, which happens once a day.
    await setTimeout(cycleTurns * INTERVAL_SECONDS * 1000);
    const shares = await Promise.all(pairs.map((pair) => Promise.all(pair.map((url) => percentOfCore(url, seconds)))));

    context.table([
      ['nodes', 'shards on each', '% of a core, without', 'with history'],
      ...cases.map(({ nodes, shards }, i) => [`${nodes}`, `${shards}`, ...shares[i].map((share) => share.toFixed(2))]),
    ]);
    context.target('cost in % of a core', Math.max(...shares.map(([off, on]) => on - off)), 'at most', 1);
  },
};

/** Returns the URL of a node that has the shards, and nothing to do. */
async function start(context: BenchContext, { nodes, shards }: Case, hasHistory: boolean): Promise<string> {
  const env = { TIDEMARK_MONITOR_STORE_ENABLED: String(hasHistory) };
  const { url } =
    nodes === 1 ? await startTidemark(context, undefined, env) : (await startCluster(context, nodes, env))[0];
  await influxql(url, `ALTER RETENTION POLICY autogen ON ${DATABASE} SHARD DURATION 1h`);
  const lines = Array.from({ length: shards - 1 }, (_, hour) => `m v=1 ${START_SECONDS + hour * 3600}`);
  while (lines.length > 0) {
    await sendOk(`${url}/write?db=${DATABASE}&precision=s&consistency=all`, lines.splice(0, 50).join('\n'));
  }
  return url;
}

async function percentOfCore(url: string, seconds: number): Promise<number> {
  const before = await read(url, 'runtime');
  await setTimeout(seconds * 1000);
  const after = await read(url, 'runtime');
  const spent = (field: string): number => after[field] - before[field];
  if ((await read(url, 'monitor')).writeErr > 0) throw new Error(`${url} failed to store its statistics`);
  return (100 * (spent('cpuUserNs') + spent('cpuSystemNs'))) / spent('uptimeNs');
}

/** Empty if the node has no such statistic. */
async function read(url: string, name: string): Promise<Record<string, number>> {
  const [{ columns = [], values = [[]] } = {}] = await influxql(url, `SHOW STATS FOR '${name}'`);
  return Object.fromEntries(columns.map((column, index) => [column, Number(values[0][index])]));
}
