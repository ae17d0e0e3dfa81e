import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { crc32 } from 'node:zlib';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { Dataset, type DatasetShape, STANDARD_SHAPE, STANDARD_STEPS } from '../harness/dataset.ts';
import { load, sendOk } from '../harness/http.ts';
import { directoryBytes, waitUntil } from '../harness/process.ts';
import { type Server, startInfluxDb, startTidemark, startVictoriaMetrics, TIDEMARK_BIN } from '../harness/servers.ts';

const CLIENTS = 4;
/** A fifth of the standard hosts. Each series is as long, and takes as many requests, as in the standard set. */
const SHAPE = { ...STANDARD_SHAPE, hosts: STANDARD_SHAPE.hosts / 5, batchRows: STANDARD_SHAPE.batchRows / 5 };
const INFLUXDB_SETTLES_SOON = {
  INFLUXDB_DATA_CACHE_SNAPSHOT_WRITE_COLD_DURATION: '2s',
  INFLUXDB_DATA_COMPACT_FULL_WRITE_COLD_DURATION: '3s',
};

interface Sample {
  readonly dataset: Dataset;
  readonly bodies: readonly Buffer[];
}

export const benchmark: Benchmark = {
  name: 'floats',
  about: 'Bytes per float: all of Tidemark’s directory after a clean stop, against its peers’ fully compacted data',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const sensor = sampleOf(context, 'two decimals');
    const tidemark = await measureTidemark(context, sensor);
    const victoria = await measureVictoriaMetrics(context, sensor);
    const influx = await measureInfluxDb(context, sensor);
    const precise = await measureTidemark(context, sampleOf(context, 'full precision'));
    context.table([
      ['', 'bytes/value'],
      ['Tidemark, two decimals', tidemark.toFixed(3)],
      ['VictoriaMetrics, two decimals', victoria.toFixed(3)],
      ['InfluxDB, two decimals', influx.toFixed(3)],
      ['Tidemark, full precision', precise.toFixed(3)],
    ]);
    context.target('two decimals, size over VictoriaMetrics', tidemark / victoria, 'at most', 1);
    context.target('two decimals, size over InfluxDB', tidemark / influx, 'at most', 1);
    context.target('full precision, bytes per value, all read back exactly', precise, 'at most', 7.5);
  },
};

function sampleOf(context: BenchContext, values: DatasetShape['values']): Sample {
  const dataset = new Dataset({ ...SHAPE, values });
  return { dataset, bodies: dataset.bodies(Math.ceil(STANDARD_STEPS * context.scale)) };
}

async function fill(server: Server, { dataset, bodies }: Sample): Promise<Server> {
  await load([server.writeUrl], bodies, CLIENTS);
  await server.verify(dataset);
  return server;
}

async function measureTidemark(context: BenchContext, sample: Sample): Promise<number> {
  const server = await fill(await startTidemark(context), sample);
  await server.process.stop();
  await checkExact(server.dataDirectory, sample.bodies);
  return directoryBytes(server.dataDirectory) / sample.dataset.values;
}

/** After a forced merge, and without its caches. */
async function measureVictoriaMetrics(context: BenchContext, sample: Sample): Promise<number> {
  const { url, process, dataDirectory } = await fill(await startVictoriaMetrics(context), sample);
  await waitUntil('VictoriaMetrics to merge its parts', async () => {
    const metrics = (await sendOk(`${url}/metrics`)).toString();
    const parts = [...metrics.matchAll(/^vm_parts\{type="storage\/\w+"\} (\d+)$/gm)];
    if (parts.reduce((sum, [, count]) => sum + Number(count), 0) === 1) return true;
    // A forced merge that meets one of its own merges leaves parts behind.
    if (/^vm_active_force_merges 0$/m.test(metrics)) await sendOk(`${url}/internal/force_merge`);
    return false;
  });
  await process.stop();
  return (
    (directoryBytes(join(dataDirectory, 'data')) + directoryBytes(join(dataDirectory, 'indexdb'))) /
    sample.dataset.values
  );
}

/** Its one TSM file after a full compaction, without its log or series file. */
async function measureInfluxDb(context: BenchContext, sample: Sample): Promise<number> {
  const { process, dataDirectory } = await fill(await startInfluxDb(context, INFLUXDB_SETTLES_SOON), sample);
  const sizesOf = (pattern: RegExp): number[] =>
    readdirSync(dataDirectory, { recursive: true, encoding: 'utf8' })
      .filter((name) => pattern.test(name))
      .map((name) => statSync(join(dataDirectory, name), { throwIfNoEntry: false })?.size ?? 0);
  await waitUntil(
    'InfluxDB to compact its shard',
    async () => sizesOf(/\.wal$/).every((size) => size === 0) && sizesOf(/\.tsm(\.tmp)?$/).length === 1,
  );
  await process.stop();
  return sizesOf(/\.tsm$/)[0] / sample.dataset.values;
}

/** Both sides print a float as its shortest exact decimal, so equal text means equal bits. */
async function checkExact(directory: string, bodies: readonly Buffer[]): Promise<void> {
  let difference = 0;
  for (const body of bodies) for (const line of body.toString().trimEnd().split('\n')) difference += checksumOf(line);
  const exporter = spawn(process.execPath, [TIDEMARK_BIN, 'inspect', 'export', directory, '--lponly'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const closed = once(exporter, 'close');
  for await (const line of createInterface(exporter.stdout)) difference -= checksumOf(line);
  const [status] = await closed;
  if (status !== 0 || difference !== 0) throw new Error('Tidemark does not hold exactly what was written');
}

/** Whatever the order of tags and fields. */
function checksumOf(line: string): number {
  return crc32(line.split(/[ ,]/).sort().join());
}
