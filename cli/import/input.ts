import { createReadStream } from 'node:fs';
import { mkdtemp, open, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { attempt } from '../../shared/startup-error.ts';

const CHUNK_BYTES = 1 << 20;
const GZIP_MAGIC = '1f8b';

const OTHER_FORMATS = new Map([
  ['504b0304', 'a zip archive or a spreadsheet: unpack it, or save it as CSV'],
  ['d0cf11e0', 'a spreadsheet: save it as CSV'],
  ['28b52ffd', 'compressed with zstd: unpack it first'],
  ['fd377a58', 'compressed with xz: unpack it first'],
  ['425a6839', 'compressed with bzip2: unpack it first'],
  ['16d116d1', "one of InfluxDB's TSM files: import from the running server, or from an export"],
  ['fffe0000', 'UTF-32: save it as UTF-8'],
  ['0000feff', 'UTF-32: save it as UTF-8'],
]);

export type Chunks = AsyncIterable<Buffer>;

/** A file, a pipe or standard input. */
export class Input {
  private readBytes = 0;

  private constructor(
    readonly name: string,
    private readonly openStream: () => Chunks,
    /** Undefined for a pipe, which can be read only once. */
    readonly file: { readonly size: number; readonly mtimeMs: number } | undefined,
  ) {}

  static async open(path: string, standardInput: Chunks): Promise<Input> {
    if (path === '-') return new Input('stdin', () => standardInput, undefined);
    const status = await attempt(`read ${path}`, () => stat(path));
    if (status.isDirectory()) throw new Error(`cannot read ${path}: it is a directory`);
    const file = status.isFile() ? { size: status.size, mtimeMs: status.mtimeMs } : undefined;
    return new Input(path, () => createReadStream(path, { highWaterMark: CHUNK_BYTES }), file);
  }

  /** How much of it the current reading has passed, or 0 if that is unknown. */
  get share(): number {
    return this.file?.size ? this.readBytes / this.file.size : 0;
  }

  /** From the start, gunzipped if need be. */
  async *bytes(): AsyncGenerator<Buffer> {
    try {
      const { head, all } = await peek(this.counted(), 4);
      const otherFormat = OTHER_FORMATS.get(head.toString('hex', 0, 4));
      if (otherFormat !== undefined) throw new Error(`it is ${otherFormat}`);
      if (head.toString('hex', 0, 2) !== GZIP_MAGIC) yield* all;
      // A failure destroys the last stream too, and so reaches its reader.
      else
        yield* pipeline(
          Readable.from(all, { objectMode: false }),
          createGunzip({ chunkSize: CHUNK_BYTES }),
          () => undefined,
        );
    } catch (error) {
      const reason = codeOf(error)?.startsWith('Z_')
        ? `its gzip data is cut short or damaged (${messageOf(error)})`
        : '';
      await attempt(`read ${this.name}`, () => Promise.reject(reason ? new Error(reason) : error));
    }
  }

  private async *counted(): AsyncGenerator<Buffer> {
    this.readBytes = 0;
    for await (const chunk of this.openStream()) {
      this.readBytes += chunk.length;
      yield chunk;
    }
  }
}

/** At least the first `sizeBytes`, if there are so many, and then everything from the start. */
export async function peek(chunks: Chunks, sizeBytes: number): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = chunks[Symbol.asyncIterator]();
  const pieces: Buffer[] = [];
  for (let length = 0; length < sizeBytes; ) {
    const { done, value } = await iterator.next();
    if (done) break;
    pieces.push(value);
    length += value.length;
  }
  const head = Buffer.concat(pieces);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, all: all() };
}

/** Keeps what a pipe gives in a file that has no name, and so ends with the process. Each `read` starts afresh. */
export async function spool(chunks: Chunks): Promise<{ read(): Chunks; close(): Promise<void> }> {
  const directory = await attempt('make a temporary file', () => mkdtemp(join(tmpdir(), 'tidemark-import-')));
  const file = await open(join(directory, 'input'), 'w+').finally(() => rm(directory, { recursive: true }));
  try {
    for await (const chunk of chunks) await file.appendFile(chunk);
  } catch (error) {
    await file.close();
    throw error;
  }
  async function* read(): AsyncGenerator<Buffer> {
    for (let position = 0; ; ) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
  return { read, close: () => file.close() };
}
