import type { TimeRange } from '../../../shared/time/range.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import { CHECKSUM_BYTES, PAGE_BYTES, pageChecksum } from '../file/format.ts';
import type { PageReader } from '../file/page-reader.ts';
import type { FileSegment } from '../shard/contents.ts';
import type { Shard } from '../shard/shard.ts';
import { fileFingerprint } from './held-shard.ts';

export const CHUNK_BYTES = 32 * PAGE_BYTES;

export interface FileEntry {
  /** Hexadecimal. It stays the same for as long as the file does. */
  readonly id: string;
  readonly sizeBytes: number;
}

export interface SnapshotFile extends FileEntry {
  /** All its points lie within this. */
  readonly range: TimeRange;
  /** All its bytes, verified, in read-only chunks of `CHUNK_BYTES` that stay valid. Throws a `ShardDamagedError`. */
  chunks(): Generator<Uint8Array>;
}

/** Data files that stay readable until `release`, whatever compactions and drops do. Deletes are in the metadata. */
export interface FileSnapshot {
  /** From oldest to newest. */
  readonly files: readonly SnapshotFile[];
  release(): void;
}

export const NO_FILES: FileSnapshot = { files: [], release: () => undefined };

/** Flushes first, so that the files hold every write that was acknowledged before the call. */
export async function snapshotFiles(shard: Shard): Promise<FileSnapshot> {
  const logs = [...shard.logs];
  while (logs.some((log) => shard.logs.has(log))) await shard.flush();
  return shard.whenOpen(({ contents: { files } }) => {
    for (const file of files) file.pin();
    return {
      files: files.map((file) => describe(shard, file)),
      release: () => {
        for (const file of files) file.unpin();
      },
    };
  });
}

function describe(shard: Shard, file: FileSegment): SnapshotFile {
  const { pages, extent } = file.source;
  return {
    id: fileFingerprint(file),
    sizeBytes: pages.sizeBytes,
    range: { start: extent.firstTime, end: extent.lastTime + 1n },
    *chunks(): Generator<Uint8Array> {
      try {
        for (let position = 0; position < pages.sizeBytes; position += CHUNK_BYTES) yield readChunk(pages, position);
      } catch (error) {
        throw shard.explain(error);
      }
    },
  };
}

/** One read and no copy, since this sets the pace of moves and backups. */
function readChunk(pages: PageReader, position: number): Buffer {
  const length = Math.min(CHUNK_BYTES, pages.sizeBytes - position);
  const chunk = pages.readRaw(position, length);
  for (let at = 0; at < length; at += PAGE_BYTES) {
    const pageNumber = (position + at) / PAGE_BYTES;
    const end = Math.min(at + PAGE_BYTES, length);
    const sumAt = end - CHECKSUM_BYTES;
    const isWhole = end <= chunk.length && sumAt > at;
    if (isWhole && pageChecksum(chunk.subarray(at, sumAt), pageNumber) === chunk.readUInt32LE(sumAt)) continue;
    const reason = `page ${pageNumber} ${isWhole ? 'fails its checksum' : 'is cut short'}`;
    throw new DamagedFileError(pages.path, reason, pageNumber);
  }
  return chunk;
}
