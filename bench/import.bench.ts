import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { Dataset, STANDARD_SHAPE } from './harness/dataset.ts';
import { DATABASE, sendOk } from './harness/http.ts';
import { type Server, startTidemark, TIDEMARK_BIN } from './harness/servers.ts';

const LINES = 10_000_000;
const STEPS_AT_ONCE = 100;
const CLIENTS = 4;
const SAMPLE_MS = 100;

export const benchmark: Benchmark = {
  name: 'import',
  about: '10 M lines of the standard set through "tidemark import", against posting them: rate and memory',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset(STANDARD_SHAPE);
    const path = join(context.directory(), 'lines.lp');
    const offsets = writeLines(path, dataset, Math.ceil((LINES * context.scale) / STANDARD_SHAPE.hosts));

    const posted = await startTidemark(context);
    const postSeconds = await post(posted, path, offsets);
    await posted.verify(dataset);
    await posted.process.stop();

    const imported = await startTidemark(context);
    const { seconds, peaksMiB } = await runImport(context, imported, path);
    await imported.verify(dataset);

    const [earlyMiB, peakMiB] = [peaksMiB[peaksMiB.length >> 2], peaksMiB[peaksMiB.length - 1]];
    const rate = (taken: number): string => (dataset.values / taken / 1e6).toFixed(2);
    context.table([
      ['', 'M values/s', 'peak MiB after a quarter', 'at the end'],
      [`${CLIENTS} HTTP clients`, rate(postSeconds), '', ''],
      ['tidemark import', rate(seconds), earlyMiB.toFixed(0), peakMiB.toFixed(0)],
    ]);
    context.target('rate over HTTP ingest', postSeconds / seconds, 'at least', 0.5);
    context.target('peak memory over that after a quarter', peakMiB / earlyMiB, 'at most', 1.25);
  },
};

/** Returns where each request's body starts, and where the last ends. The whole would not fit in memory. */
function writeLines(path: string, dataset: Dataset, steps: number): number[] {
  const offsets = [0];
  for (let left = steps; left > 0; left -= STEPS_AT_ONCE) {
    for (const body of dataset.bodies(Math.min(left, STEPS_AT_ONCE))) {
      appendFileSync(path, body);
      offsets.push(offsets[offsets.length - 1] + body.length);
    }
  }
  return offsets;
}

/** Returns the seconds taken. */
async function post(server: Server, path: string, offsets: readonly number[]): Promise<number> {
  const file = openSync(path, 'r');
  const startMs = performance.now();
  let next = 1;
  const client = async (): Promise<void> => {
    let buffer = Buffer.alloc(0);
    for (let index = next++; index < offsets.length; index = next++) {
      const sizeBytes = offsets[index] - offsets[index - 1];
      if (buffer.length < sizeBytes) buffer = Buffer.alloc(2 * sizeBytes);
      await sendOk(server.writeUrl, buffer.subarray(0, readSync(file, buffer, 0, sizeBytes, offsets[index - 1])));
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client)).finally(() => closeSync(file));
  return (performance.now() - startMs) / 1000;
}

/** The time includes the command's start. `peaksMiB` is its highest resident memory so far, at even intervals. */
async function runImport(
  context: BenchContext,
  server: Server,
  path: string,
): Promise<{ seconds: number; peaksMiB: number[] }> {
  const args = [
    'import',
    path,
    '--url',
    server.url,
    '--database',
    DATABASE,
    '--state',
    join(context.directory(), 'state'),
  ];
  const startMs = performance.now();
  const child = spawn(process.execPath, [TIDEMARK_BIN, ...args], { stdio: ['ignore', 'ignore', 'inherit'] });
  const peaksMiB: number[] = [];
  const sampler = setInterval(() => {
    const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'));
    if (peak !== null) peaksMiB.push(Number(peak[1]) / 1024);
  }, SAMPLE_MS);
  const [status] = await once(child, 'exit').finally(() => clearInterval(sampler));
  if (status !== 0) throw new Error(`the import ended with ${status}`);
  return { seconds: (performance.now() - startMs) / 1000, peaksMiB };
}
