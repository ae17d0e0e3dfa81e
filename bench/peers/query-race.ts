import type { BenchContext } from '../harness/benchmark.ts';
import { sendOk } from '../harness/http.ts';
import { quantile } from '../harness/quantile.ts';
import type { Server } from '../harness/servers.ts';
import {
  findDifference,
  influxqlUrl,
  promqlUrl,
  type Query,
  queriesOver,
  readInfluxql,
  readPromql,
} from './queries.ts';

/** The servers take turns, so that a slow minute of the machine costs them all alike. The first round is not counted. */
const ROUNDS = 4;
const TURN_MS = 700;

type Servers = Readonly<Record<'tidemark' | 'victoria' | 'influx', Server>>;

/** Checks that the servers agree on each query, and then times it, one request at a time, up to the reply's last byte. */
export async function raceQueries(context: BenchContext, servers: Servers, steps: number): Promise<void> {
  const results: { query: Query; medians: number[] }[] = [];
  for (const query of queriesOver(steps))
    results.push({ query, medians: await race(await agreedUrls(servers, query)) });
  const floors = await race([servers.tidemark, servers.influx, servers.victoria].map(({ url }) => `${url}/ping`));
  console.log();
  context.table([
    ['median ms', 'Tidemark', 'InfluxDB', 'VictoriaMetrics'],
    ['/ping, for scale', ...floors.map((ms) => ms.toFixed(2))],
    ...results.map(({ query, medians }) => [query.name, ...[0, 1, 2].map((i) => medians[i]?.toFixed(2) ?? '')]),
  ]);
  for (const { query, medians } of results) {
    const [ours, influx, victoria] = medians;
    if (query.promql === undefined) context.target(`${query.name}: speed over InfluxDB`, influx / ours, 'at least', 4);
    else context.target(`${query.name}: speed over VictoriaMetrics`, victoria / ours, 'at least', 1);
  }
  console.log();
}

/** The query's URL for Tidemark, InfluxDB and, if it can answer it, VictoriaMetrics. */
async function agreedUrls({ tidemark, victoria, influx }: Servers, query: Query): Promise<string[]> {
  const urls = [influxqlUrl(tidemark.url, query), influxqlUrl(influx.url, query)];
  const ours = readInfluxql(await sendOk(urls[0]));
  const answers = new Map([[influx.name, readInfluxql(await sendOk(urls[1]))]]);
  if (query.promql !== undefined) {
    urls.push(promqlUrl(victoria.url, query.promql));
    answers.set(victoria.name, readPromql(await sendOk(urls[2]), query.promql.stepSeconds));
  }
  for (const [peer, theirs] of answers) {
    const difference = findDifference(ours, theirs);
    if (difference !== undefined) throw new Error(`Tidemark and ${peer} differ on "${query.name}": ${difference}`);
  }
  return urls;
}

async function race(urls: readonly string[]): Promise<number[]> {
  const samples = urls.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, url] of urls.entries()) {
      // A query that takes many turns' worth is run once after its first time, and no more.
      if (samples[i].length > 0 && samples[i][0] > 5 * TURN_MS) continue;
      const times = await repeat(url);
      if (round > 0) samples[i].push(...times);
    }
  }
  return samples.map((times) => quantile(times, 0.5));
}

async function repeat(url: string): Promise<number[]> {
  const times: number[] = [];
  for (const endMs = performance.now() + TURN_MS; performance.now() < endMs; ) {
    const startMs = performance.now();
    await sendOk(url);
    times.push(performance.now() - startMs);
  }
  return times;
}
