import { setTimeout } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { startCluster } from '../harness/cluster.ts';
import { START_SECONDS } from '../harness/dataset.ts';
import { DATABASE, influxql, sendOk } from '../harness/http.ts';
import { startTidemark } from '../harness/servers.ts';

const DEFAULT_INTERVAL_MS = 10_000;
/** Turns come twenty times as often as by default, so that their cost stands out from that of an idle node. */
const INTERVAL_MS = 500;
/** These also pay for creating the series and for compiling the code. */
const FIRST_TURNS = 60;
const LATER_TURNS = 240;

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
    // 100 shards are the most that are stored at every turn, and three replicas make the most work of each point.
    const cases: Case[] = [
      { nodes: 1, shards: 10 },
      { nodes: 3, shards: 100 },
      { nodes: 1, shards: Math.ceil(1000 * context.scale) },
    ];
    const measure = async (each: Case): Promise<number[]> => {
      const [without, withHistory] = [await start(context, each, false), await start(context, each, true)];
      const first = await percentOfCore(without, withHistory, FIRST_TURNS);
      return [first, await percentOfCore(without, withHistory, Math.ceil(LATER_TURNS * context.scale))];
    };
    const costs = await Promise.all(cases.map(measure));
    context.table([
      ['nodes', 'shards on each', `% of a core, first ${FIRST_TURNS} turns`, 'later'],
      ...cases.map(({ nodes, shards }, i) => [`${nodes}`, `${shards}`, ...costs[i].map((cost) => cost.toFixed(2))]),
    ]);
    context.target('% of a core, later', Math.max(...costs.map(([, later]) => later)), 'at most', 1);
  },
};

/** Returns the URL of a node that has the shards, and nothing to do. */
async function start(context: BenchContext, { nodes, shards }: Case, hasHistory: boolean): Promise<string> {
  const env = {
    TIDEMARK_MONITOR_STORE_ENABLED: String(hasHistory),
    TIDEMARK_MONITOR_STORE_INTERVAL: `${INTERVAL_MS}ms`,
  };
  const { url } =
    nodes === 1 ? await startTidemark(context, undefined, env) : (await startCluster(context, nodes, env))[0];
  await influxql(url, `ALTER RETENTION POLICY autogen ON ${DATABASE} SHARD DURATION 1h`);
  const lines = Array.from({ length: shards - 1 }, (_, hour) => `m v=1 ${START_SECONDS + hour * 3600}`);
  while (lines.length > 0) {
    await sendOk(`${url}/write?db=${DATABASE}&precision=s&consistency=all`, lines.splice(0, 50).join('\n'));
  }
  return url;
}

/** The extra CPU time of a turn, as a share of the default interval. */
async function percentOfCore(without: string, withHistory: string, turns: number): Promise<number> {
  const sample = async (): Promise<{ extraNs: number; writeOk: number; writeErr: number }> => {
    const [idleNs, busyNs] = await Promise.all([cpuNs(without), cpuNs(withHistory)]);
    const { writeOk, writeErr } = await read(withHistory, 'monitor');
    return { extraNs: busyNs - idleNs, writeOk, writeErr };
  };
  const before = await sample();
  await setTimeout(turns * INTERVAL_MS);
  const after = await sample();
  if (after.writeErr > before.writeErr || after.writeOk === before.writeOk) {
    throw new Error(`${withHistory} failed to store its statistics`);
  }
  const msPerTurn = (after.extraNs - before.extraNs) / 1e6 / (after.writeOk - before.writeOk);
  return (100 * msPerTurn) / DEFAULT_INTERVAL_MS;
}

async function cpuNs(url: string): Promise<number> {
  const { cpuUserNs, cpuSystemNs } = await read(url, 'runtime');
  return cpuUserNs + cpuSystemNs;
}

async function read(url: string, name: string): Promise<Record<string, number>> {
  const [{ columns, values }] = await influxql(url, `SHOW STATS FOR '${name}'`);
  return Object.fromEntries(columns.map((column, index) => [column, Number(values[0][index])]));
}
