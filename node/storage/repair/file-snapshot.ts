import type { TimeRange } from '../../../shared/time/range.ts';
import { PAGE_BYTES, pageChecksum } from '../file/format.ts';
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
  /** All its bytes, verified, in chunks of `CHUNK_BYTES` that are the caller's to keep. Throws a `ShardDamagedError`. */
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

function readChunk(pages: PageReader, position: number): Buffer {
  const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, pages.sizeBytes - position));
  for (let at = 0; at < chunk.length; at += PAGE_BYTES) {
    const pageNumber = (position + at) / PAGE_BYTES;
    const content = pages.verifyPage(pageNumber);
    chunk.writeUInt32LE(pageChecksum(content, pageNumber), at + content.copy(chunk, at));
  }
  return chunk;
}
