import { FormatError } from '../../../shared/bytes/format-error.ts';
import { codeOf } from '../../../shared/errors.ts';
import type { Disk, File } from '../../../shared/host/disk.ts';
import {
  CURSOR_BYTES,
  decodeCursor,
  decodeHint,
  encodeCursor,
  encodeHint,
  findSoundHint,
  type Hint,
  sizeOfHint,
} from './hint-format.ts';

/** Small hints cost their receiver more than their bytes say. */
const MAX_HINTS_IN_PARCEL = 256;
/** Keeps a parcel within one RPC message, whatever `batch-size` says. */
const MAX_PARCEL_BYTES = 16 * 1024 * 1024;
/** Bytes that fail to be read this many times in a row are given up, so that they do not block the queue for ever. */
const MAX_READ_FAILURES = 5;

/** What lies between two offsets of a segment: some hints, or else bytes that are not a hint. */
export interface Parcel {
  readonly hints: readonly Hint[];
  readonly damage?: { readonly bytes: Uint8Array; readonly reason: string };
  readonly segment: Segment;
  readonly end: number;
}

/** One file of a queue. It is opened for each operation, so that idle queues hold no descriptors. */
export class Segment {
  private readFailures = 0;

  /** `sizeBytes` covers only what is fsynced, and is 0 until the file exists. `cursor` is the first offset to deliver. */
  constructor(
    private readonly disk: Disk,
    readonly path: string,
    public sizeBytes = 0,
    public cursor = CURSOR_BYTES,
  ) {}

  static async load(disk: Disk, path: string): Promise<Segment> {
    const segment = new Segment(disk, path, (await disk.stat(path))?.sizeBytes);
    try {
      segment.cursor = decodeCursor(await segment.readBytes(0, CURSOR_BYTES));
    } catch (error) {
      // Delivering a hint twice is harmless, so a cursor that is torn or unreadable only means starting over.
      if (error instanceof FormatError && error.code === 'version') throw error;
    }
    return segment;
  }

  get pendingBytes(): number {
    return Math.max(0, this.sizeBytes - this.cursor);
  }

  /** Resolves once the hints are fsynced. After a failure the segment must take no more. */
  async append(hints: readonly Hint[]): Promise<void> {
    const isNew = this.sizeBytes === 0;
    const parts = [...(isNew ? [encodeCursor(this.cursor)] : []), ...hints.flatMap(encodeHint)];
    await this.withFile(isNew ? 'create' : 'update', async (file) => {
      try {
        await file.write(parts, this.sizeBytes);
        await file.sync();
      } catch (error) {
        await file.truncate(this.sizeBytes).catch(() => undefined);
        throw error;
      }
    });
    this.sizeBytes += parts.reduce((sum, part) => sum + part.length, 0);
  }

  /** Hints from `offset` on: at least one, and no more than fit in `maxBytes`. */
  async read(offset: number, maxBytes: number): Promise<Parcel> {
    const leftBytes = this.sizeBytes - offset;
    let bytes = await this.readBytes(offset, Math.min(maxBytes, MAX_PARCEL_BYTES, leftBytes));
    let next = decodeHint(bytes, 0);
    while (next.kind === 'incomplete' && next.sizeBytes <= leftBytes) {
      const { sizeBytes } = next;
      bytes = await this.readBytes(offset, sizeBytes);
      if (bytes.length < sizeBytes) break;
      next = decodeHint(bytes, 0);
    }
    if (next.kind === 'damaged') return this.readDamage(offset, next.reason);
    if (next.kind === 'incomplete') return this.readDamage(offset, 'the file ends inside a hint');

    const hints: Hint[] = [];
    let usedBytes = 0;
    for (; next.kind === 'hint' && hints.length < MAX_HINTS_IN_PARCEL; next = decodeHint(bytes, usedBytes)) {
      hints.push(next.hint);
      usedBytes += sizeOfHint(next.hint);
    }
    return { hints, segment: this, end: offset + usedBytes };
  }

  /** Not fsynced, nor worth failing for: if it is lost, some hints are delivered again. */
  async saveCursor(): Promise<void> {
    await this.withFile('update', (file) => file.write([encodeCursor(this.cursor)], 0)).catch(() => undefined);
  }

  private async readDamage(offset: number, reason: string): Promise<Parcel> {
    const { sizeBytes } = this;
    const rest = await this.readBytes(offset, sizeBytes - offset);
    const length = findSoundHint(rest);
    const end = length < rest.length ? offset + length : sizeBytes;
    return { hints: [], damage: { bytes: rest.subarray(0, length), reason }, segment: this, end };
  }

  /** Fewer than `length` if the file is shorter than it should be, and none if it has gone or cannot be read. */
  private async readBytes(offset: number, length: number): Promise<Uint8Array> {
    const bytes = Buffer.allocUnsafe(length);
    try {
      const readBytes = await this.withFile('read', (file) => file.read(bytes, offset));
      this.readFailures = 0;
      return bytes.subarray(0, readBytes);
    } catch (error) {
      const isLost =
        codeOf(error) === 'ENOENT' || (codeOf(error) === 'EIO' && ++this.readFailures >= MAX_READ_FAILURES);
      if (!isLost) throw error;
      return bytes.subarray(0, 0);
    }
  }

  private async withFile<T>(mode: 'read' | 'update' | 'create', use: (file: File) => Promise<T>): Promise<T> {
    const file = await this.disk.open(this.path, mode);
    try {
      return await use(file);
    } finally {
      await file.close();
    }
  }
}
