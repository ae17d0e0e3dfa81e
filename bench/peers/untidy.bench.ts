import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS, type Untidiness } from '../harness/dataset.ts';
import { startTidemark } from '../harness/servers.ts';
import { fill, type Load } from './contest.ts';

const KINDS: readonly (Untidiness | undefined)[] = [undefined, 'shuffled tags', 'varying fields', 'shuffled times'];

export const benchmark: Benchmark = {
  name: 'untidy',
  about: '3 h of the standard set with shuffled tags, varying fields or shuffled times, against the tidy rate',
  byDefault: true,
  async run(context: BenchContext): Promise<void> {
    const loads: Load[] = [];
    for (const untidiness of KINDS) {
      const dataset = new Dataset({ ...STANDARD_SHAPE, untidiness });
      const bodies = dataset.bodies(Math.ceil((STANDARD_STEPS / 4) * context.scale));
      const server = await startTidemark(context);
      loads.push({ ...(await fill(server, dataset, bodies)), name: untidiness ?? 'tidy' });
      await server.process.stop('SIGKILL');
    }
    context.table([
      ['', 'M values/s', 'peak MiB'],
      ...loads.map((each) => [each.name, (each.valuesPerSecond / 1e6).toFixed(2), each.peakMiB.toFixed(0)]),
    ]);
    for (const { name, valuesPerSecond } of loads.slice(1)) {
      context.target(`${name} over tidy`, valuesPerSecond / loads[0].valuesPerSecond, 'at least', 0.25);
    }
  },
};
