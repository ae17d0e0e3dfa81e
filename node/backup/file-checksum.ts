import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { FormatError } from '../../shared/bytes/format-error.ts';
import type { Disk } from '../../shared/host/disk.ts';
import { CHECKSUM_BYTES, PAGE_BYTES } from '../storage/file/format.ts';

const READ_BYTES = 64 * PAGE_BYTES;

/**
 * The checksum of a data file in a backup: every page is checked against its own checksum, and those are hashed. They
 * were made with the file, so damage on the way cannot be vouched for, and this is several times quicker than hashing
 * the pages themselves.
 */
export class FileChecksum {
  private readonly hash = createHash('sha256');
  private readonly stored = Buffer.alloc(CHECKSUM_BYTES);
  private position = 0;
  private pageSum = 0;

  constructor(private readonly sizeBytes: number) {}

  get dueBytes(): number {
    return this.sizeBytes - this.position;
  }

  /** Takes the next piece, of at most `dueBytes`. Throws a `FormatError`. */
  add(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; ) {
      const page = Math.floor(this.position / PAGE_BYTES);
      const pageEnd = Math.min((page + 1) * PAGE_BYTES, this.sizeBytes);
      const contentBytes = pageEnd - CHECKSUM_BYTES - this.position;
      const piece = bytes.subarray(at, at + (contentBytes > 0 ? contentBytes : pageEnd - this.position));
      if (contentBytes > 0) this.pageSum = crc32(piece, this.pageSum);
      else this.stored.set(piece, -contentBytes);
      at += piece.length;
      this.position += piece.length;
      if (this.position === pageEnd) this.endPage(page);
    }
  }

  digest(): string {
    return this.hash.digest('hex');
  }

  private endPage(page: number): void {
    if (this.pageSum !== this.stored.readUInt32LE())
      throw new FormatError('checksum', `page ${page} fails its checksum`);
    this.hash.update(this.stored);
    // A page's checksum starts from its number.
    this.pageSum = page + 1;
  }
}

/** Throws a `FormatError` unless the file has this checksum. `onBytes` may throw to stop the reading. */
export async function checkFile(
  disk: Disk,
  path: string,
  expected: string,
  onBytes: (count: number) => void,
): Promise<void> {
  const file = await disk.open(path, 'read');
  try {
    const sizeBytes = await file.size();
    const checksum = new FileChecksum(sizeBytes);
    const buffer = new Uint8Array(Math.min(READ_BYTES, sizeBytes));
    for (let position = 0; position < sizeBytes; position += buffer.length) {
      const length = await file.read(buffer.subarray(0, checksum.dueBytes), position);
      checksum.add(buffer.subarray(0, length));
      onBytes(length);
    }
    if (checksum.digest() !== expected) throw new FormatError('checksum', 'it fails its checksum');
  } finally {
    await file.close();
  }
}
