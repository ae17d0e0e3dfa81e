import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { Dataset, STANDARD_SHAPE, STANDARD_STEPS } from './harness/dataset.ts';
import { load } from './harness/http.ts';
import { directoryBytes } from './harness/process.ts';
import { type Server, startInfluxDb, startTidemark, startVictoriaMetrics } from './harness/servers.ts';

const CLIENTS = 4;

interface Figures {
  readonly name: string;
  readonly valuesPerSecond: number;
  readonly peakMiB: number;
  readonly bytesPerValue: number;
}

export const benchmark: Benchmark = {
  name: 'ingest',
  about: 'The standard set into Tidemark, VictoriaMetrics and InfluxDB: rate, memory and disk',
  byDefault: true,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset(STANDARD_SHAPE);
    const bodies = dataset.bodies(Math.ceil(STANDARD_STEPS * context.scale));
    const tidemark = await measure(await startTidemark(context), dataset, bodies);
    const victoria = await measure(await startVictoriaMetrics(context), dataset, bodies);
    const influx = await measure(await startInfluxDb(context), dataset, bodies);

    context.table([
      ['', 'M values/s', 'Tidemark is', 'peak MiB', 'bytes/value'],
      ...[tidemark, victoria, influx].map((figures) => [
        figures.name,
        (figures.valuesPerSecond / 1e6).toFixed(2),
        `${(tidemark.valuesPerSecond / figures.valuesPerSecond).toFixed(2)}x`,
        figures.peakMiB.toFixed(0),
        figures.bytesPerValue.toFixed(3),
      ]),
    ]);
    context.target('rate over VictoriaMetrics', tidemark.valuesPerSecond / victoria.valuesPerSecond, 'at least', 2);
    context.target('peak memory, MiB', tidemark.peakMiB, 'at most', 500);
    context.target('bytes per value after a clean stop', tidemark.bytesPerValue, 'at most', 0.5);
  },
};

async function measure(server: Server, dataset: Dataset, bodies: readonly Buffer[]): Promise<Figures> {
  const seconds = await load([server.writeUrl], bodies, CLIENTS);
  const { peakMiB } = server.process.memory();
  await server.verify(dataset);
  await server.process.stop();
  const bytesPerValue = directoryBytes(server.dataDirectory) / dataset.values;
  return { name: server.name, valuesPerSecond: dataset.values / seconds, peakMiB, bytesPerValue };
}
