import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { startCluster } from '../harness/cluster.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { DATABASE, load } from '../harness/http.ts';
import { directoryBytes } from '../harness/process.ts';
import { startInfluxDb, startTidemark, startVictoriaMetrics, verifyByInfluxql } from '../harness/servers.ts';
import { CLIENTS, expectRate, fill, type Load, printLoads } from './contest.ts';
import { raceQueries } from './query-race.ts';

export const benchmark: Benchmark = {
  name: 'standard',
  about: 'The standard set in Tidemark, a cluster, VictoriaMetrics and InfluxDB: ingest, memory, queries and disk',
  byDefault: true,
  async run(context: BenchContext): Promise<void> {
    const steps = Math.ceil(STANDARD_STEPS * context.scale);
    const dataset = new Dataset(STANDARD_SHAPE);
    const bodies = dataset.bodies(steps);
    const cluster = await fillCluster(context, dataset, bodies);
    const servers = {
      tidemark: await startTidemark(context),
      victoria: await startVictoriaMetrics(context),
      influx: await startInfluxDb(context),
    };
    const tidemark = await fill(servers.tidemark, dataset, bodies);
    const victoria = await fill(servers.victoria, dataset, bodies);
    const influx = await fill(servers.influx, dataset, bodies);
    printLoads(context, [tidemark, victoria, influx, cluster]);
    expectRate(context, tidemark, victoria, 4);
    context.target('peak memory over InfluxDB', tidemark.peakMiB / influx.peakMiB, 'at most', 1);
    context.target(
      'cluster over one VictoriaMetrics',
      cluster.valuesPerSecond / victoria.valuesPerSecond,
      'at least',
      1,
    );

    await raceQueries(context, servers, steps);

    const all = Object.values(servers);
    for (const server of all) await server.process.stop();
    const sizes = all.map((server) => directoryBytes(server.dataDirectory) / dataset.values);
    context.table([['', 'bytes/value'], ...all.map(({ name }, i) => [name, sizes[i].toFixed(3)])]);
    context.target('bytes per value after a clean stop', sizes[0], 'at most', 0.5);
  },
};

/** Three replicas at `quorum`, with the requests shared among the nodes. The memory is the largest node's. */
async function fillCluster(context: BenchContext, dataset: Dataset, bodies: readonly Buffer[]): Promise<Load> {
  const stops: (() => Promise<void>)[] = [];
  const defer = (stop: () => Promise<void>): void => {
    stops.unshift(stop);
    context.defer(stop);
  };
  const nodes = await startCluster({ directory: context.directory, defer }, 3);
  const urls = nodes.map(({ url }) => `${url}/write?db=${DATABASE}&consistency=quorum`);
  const seconds = await load(urls, bodies, CLIENTS);
  const peakMiB = Math.max(...nodes.map((node) => node.process.memory().peakMiB));
  for (const { url } of nodes) await verifyByInfluxql(url, dataset);
  for (const stop of stops) await stop();
  return { name: 'Three nodes', valuesPerSecond: dataset.values / seconds, peakMiB };
}
