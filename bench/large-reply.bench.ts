import { get } from 'node:http';
import type { BenchContext, Benchmark } from './harness/benchmark.ts';
import { Dataset } from './harness/dataset.ts';
import { DATABASE, load } from './harness/http.ts';
import { type Server, startTidemark } from './harness/servers.ts';

const HOSTS = 1000;
const STEPS = 10_000;
const STEPS_PER_LOAD = 500;
/** A reply with fewer bytes a row than this share of a sample's was cut short. */
const LEAST_SHARE = 0.98;
const SAMPLE_ROWS = 10 * HOSTS;

const REPLIES = [
  { name: 'JSON', accept: 'application/json', chunked: 'false' },
  { name: 'JSON, chunked', accept: 'application/json', chunked: 'true' },
  { name: 'CSV', accept: 'text/csv', chunked: 'false' },
  { name: 'MessagePack', accept: 'application/x-msgpack', chunked: 'false' },
] as const;

export const benchmark: Benchmark = {
  name: 'large-reply',
  about: 'The memory that SELECT * over 10 M rows adds to a freshly started server, in each format',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const dataset = new Dataset({ hosts: HOSTS, fieldCount: 3, values: 'integer', batchRows: 5000 });
    const loader = await startTidemark(context);
    for (let left = Math.ceil(STEPS * context.scale); left > 0; left -= STEPS_PER_LOAD) {
      await load([loader.writeUrl], dataset.bodies(Math.min(left, STEPS_PER_LOAD)), 4);
    }
    await loader.verify(dataset);
    await loader.process.stop();

    const rows = [['', 'M rows/s', 'reply MiB', 'added MiB']];
    let mostAddedMiB = 0;
    for (const reply of REPLIES) {
      const server = await startTidemark(context, loader.dataDirectory);
      const beforeMiB = server.process.memory().nowMiB;
      const startMs = performance.now();
      const sizeBytes = await readAndDiscard(server, reply, '');
      const rowsPerMicro = dataset.rows / (performance.now() - startMs) / 1000;
      const addedMiB = server.process.memory().peakMiB - beforeMiB;
      const rowBytes = (await readAndDiscard(server, reply, ` LIMIT ${SAMPLE_ROWS}`)) / SAMPLE_ROWS;
      await server.process.stop();
      if (sizeBytes < dataset.rows * rowBytes * LEAST_SHARE) throw new Error(`${reply.name} gave ${sizeBytes} bytes`);
      rows.push([reply.name, rowsPerMicro.toFixed(2), (sizeBytes / 2 ** 20).toFixed(0), addedMiB.toFixed(0)]);
      mostAddedMiB = Math.max(mostAddedMiB, addedMiB);
    }
    context.table(rows);
    context.target('memory added by SELECT *, MiB', mostAddedMiB, 'at most', 200);
  },
};

/** Resolves with the size of the reply, unless it ends in an error. */
function readAndDiscard(server: Server, { accept, chunked }: (typeof REPLIES)[number], limit: string): Promise<number> {
  const url = `${server.url}/query?${new URLSearchParams({ db: DATABASE, chunked, q: `SELECT * FROM cpu${limit}` })}`;
  return new Promise((resolve, reject) => {
    get(url, { headers: { accept } }, (response) => {
      let sizeBytes = 0;
      let tail = '';
      response.on('error', reject).on('data', (piece: Buffer) => {
        sizeBytes += piece.length;
        tail = (tail + piece.subarray(-300).toString()).slice(-300);
      });
      response.on('end', () => (tail.includes('error') ? reject(new Error(tail)) : resolve(sizeBytes)));
    }).on('error', reject);
  });
}
