import { setTimeout } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, FIELDS, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { influxql, load, sendOk } from '../harness/http.ts';
import { quantile } from '../harness/quantile.ts';
import { type Server, startTidemark } from '../harness/servers.ts';
import { CLIENTS } from './contest.ts';

const PING_PAUSE_MS = 10;
/** Seven minutes are no multiple of a block, so every value is decoded. */
const HEAVY_QUERY = `SELECT ${FIELDS.map((field) => `mean(${field})`).join(', ')} FROM cpu WHERE time < '2024-01-02T06:00:00Z' GROUP BY time(7m), region`;

export const benchmark: Benchmark = {
  name: 'latency',
  about: 'Writes and /ping while the second half of the standard set loads, with compaction and a heavy query running',
  byDefault: true,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset(STANDARD_SHAPE);
    const [early, late] = [0, 1].map(() => dataset.bodies(Math.ceil((STANDARD_STEPS / 2) * context.scale)));
    const server = await startTidemark(context);
    await load([server.writeUrl], early, CLIENTS);
    const compactionsBefore = await countCompactions(server);

    const isLoading = (): boolean => late.length > 0;
    const [writes, pings, queries] = await Promise.all([
      timeWhile(isLoading, () => sendOk(server.writeUrl, late.shift())),
      timeWhile(isLoading, () => sendOk(`${server.url}/ping`), PING_PAUSE_MS),
      timeWhile(isLoading, () => influxql(server.url, HEAVY_QUERY)),
    ]);
    const compactions = (await countCompactions(server)) - compactionsBefore;
    await server.verify(dataset);

    const rows = Object.entries({ 'write of 5,000 rows': writes, '/ping': pings, 'heavy query': queries });
    context.table([
      ['ms', 'count', 'p50', 'p99', 'most'],
      ...rows.map(([name, ms]) => [name, `${ms.length}`, ...[0.5, 0.99, 1].map((q) => quantile(ms, q).toFixed(1))]),
    ]);
    context.target('compactions meanwhile', compactions, 'at least', 1);
    context.target('/ping at p99, ms', quantile(pings, 0.99), 'at most', 50);
  },
};

async function timeWhile(goesOn: () => boolean, request: () => Promise<unknown>, pauseMs = 0): Promise<number[]> {
  const times: number[] = [];
  while (goesOn()) {
    const startMs = performance.now();
    await request();
    times.push(performance.now() - startMs);
    if (pauseMs > 0) await setTimeout(pauseMs);
  }
  return times;
}

async function countCompactions({ url }: Server): Promise<number> {
  const vars = JSON.parse((await sendOk(`${url}/debug/vars`)).toString());
  const engines = Object.values(vars) as { values?: { tsmLevel1Compactions?: number } }[];
  return engines.reduce((count, engine) => count + (engine.values?.tsmLevel1Compactions ?? 0), 0);
}
