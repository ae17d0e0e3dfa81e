import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, type DatasetShape, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { type Server, startInfluxDb, startTidemark, startVictoriaMetrics } from '../harness/servers.ts';
import { CLIENTS, expectRate, fill, type Load, printLoads } from './contest.ts';

interface Workload {
  readonly name: string;
  readonly shape: DatasetShape;
  readonly steps: number;
  readonly clients: number;
  readonly startPeer: (context: BenchContext) => Promise<Server>;
  /** How many times the peer's rate Tidemark should reach. */
  readonly ratio: number;
}

const WORKLOADS: readonly Workload[] = [
  {
    name: 'Full-precision floats, 3 h',
    shape: { ...STANDARD_SHAPE, values: 'full precision' },
    steps: STANDARD_STEPS / 4,
    clients: CLIENTS,
    startPeer: startVictoriaMetrics,
    ratio: 2,
  },
  {
    name: '100,000 series of one field, 60 points each',
    shape: { ...STANDARD_SHAPE, hosts: 100_000, fieldCount: 1 },
    steps: 60,
    clients: CLIENTS,
    startPeer: startVictoriaMetrics,
    ratio: 1.5,
  },
  {
    name: 'One point a request, 50 clients',
    shape: { ...STANDARD_SHAPE, batchRows: 1 },
    steps: 60,
    clients: 50,
    startPeer: startInfluxDb,
    ratio: 1,
  },
];

export const benchmark: Benchmark = {
  name: 'workloads',
  about: 'Ingest of floats, of many series and of single points, against the faster peer that suits',
  byDefault: true,
  async run(context: BenchContext): Promise<void> {
    for (const { name, shape, steps, clients, startPeer, ratio } of WORKLOADS) {
      const dataset = new Dataset(shape);
      const bodies = dataset.bodies(Math.ceil(steps * context.scale));
      const loads: Load[] = [];
      for (const start of [startTidemark, startPeer]) {
        const server = await start(context);
        loads.push(await fill(server, dataset, bodies, clients));
        await server.process.stop('SIGKILL');
      }
      console.log(`  ${name}`);
      printLoads(context, loads);
      expectRate(context, loads[0], loads[1], ratio);
      console.log();
    }
  },
};
