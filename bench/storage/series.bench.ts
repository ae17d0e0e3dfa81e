import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, FIELDS, STANDARD_SHAPE } from '../harness/dataset.ts';
import { influxql, load } from '../harness/http.ts';
import { type Server, startTidemark } from '../harness/servers.ts';

const SERIES = 1_000_000;
const POINTS_PER_SERIES = 3;
const CLIENTS = 4;
/** Each series has a hostname of its own. */
const SETTINGS = { TIDEMARK_DATA_MAX_VALUES_PER_TAG: '0' };

export const benchmark: Benchmark = {
  name: 'series',
  about: 'A million series of ten tags: memory to load them, and time from a restart to a point lookup',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset({ ...STANDARD_SHAPE, hosts: Math.ceil(SERIES * context.scale), fieldCount: 1 });
    const server = await startTidemark(context, context.directory(), SETTINGS);
    let loadSeconds = 0;
    for (let step = 0; step < POINTS_PER_SERIES; step++) {
      loadSeconds += await load([server.writeUrl], dataset.bodies(1), CLIENTS);
    }
    const { peakMiB } = server.process.memory();
    await server.process.stop('SIGKILL');
    const killed = await restart(context, server, dataset);
    await killed.server.process.stop();
    const stopped = await restart(context, server, dataset);
    await stopped.server.verify(dataset);

    context.table([
      ['', 'seconds', 'peak MiB'],
      [`load ${dataset.shape.hosts} series`, loadSeconds.toFixed(1), peakMiB.toFixed(0)],
      ['kill, start, look up', killed.seconds.toFixed(1), killed.peakMiB.toFixed(0)],
      ['stop, start, look up', stopped.seconds.toFixed(1), stopped.peakMiB.toFixed(0)],
    ]);
    context.target('peak memory to load, MiB', peakMiB, 'at most', 1024);
    context.target('seconds to a lookup after a kill', killed.seconds, 'at most', 5);
    context.target('seconds to a lookup after a clean stop', stopped.seconds, 'at most', 5);
  },
};

async function restart(
  context: BenchContext,
  { dataDirectory }: Server,
  { shape }: Dataset,
): Promise<{ server: Server; seconds: number; peakMiB: number }> {
  const startMs = performance.now();
  const server = await startTidemark(context, dataDirectory, SETTINGS);
  const found = await influxql(server.url, `SELECT ${FIELDS[0]} FROM cpu WHERE hostname = 'host_${shape.hosts >> 1}'`);
  const seconds = (performance.now() - startMs) / 1000;
  if (found.at(0)?.values.length !== POINTS_PER_SERIES) throw new Error(`the lookup found ${JSON.stringify(found)}`);
  return { server, seconds, peakMiB: server.process.memory().peakMiB };
}
