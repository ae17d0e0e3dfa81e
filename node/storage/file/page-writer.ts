import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { LimitError } from '../../../shared/errors.ts';
import type { File } from '../../../shared/host/disk.ts';
import { CHECKSUM_BYTES, MAX_CONTENT_BYTES, PAGE_CONTENT_BYTES, pageChecksum } from './format.ts';

const WRITE_BYTES = 16 * PAGE_CONTENT_BYTES;

/** Takes a file's content in `pending`, and writes it out in checksummed pages. */
export class PageWriter {
  readonly pending = new ByteWriter(4096);
  /** What has reached the file, checksums included. */
  sizeBytes = 0;
  private pageCount = 0;

  constructor(private readonly file: File) {}

  /** Where in the content the next byte goes. */
  get offset(): number {
    const offset = this.pageCount * PAGE_CONTENT_BYTES + this.pending.length;
    if (offset > MAX_CONTENT_BYTES) throw new LimitError('data file size', MAX_CONTENT_BYTES, offset);
    return offset;
  }

  /** Whether enough is pending to be worth a `drain`. */
  get isFull(): boolean {
    return this.pending.length >= WRITE_BYTES;
  }

  /** Writes the whole pages. */
  async drain(): Promise<void> {
    const length = this.pending.length - (this.pending.length % PAGE_CONTENT_BYTES);
    await this.write(length);
    this.pending.buffer.copyWithin(0, length, this.pending.length);
    this.pending.length -= length;
  }

  /** Writes the rest and syncs. */
  async finish(): Promise<void> {
    await this.write(this.pending.length);
    await this.file.sync();
  }

  private async write(length: number): Promise<void> {
    const parts: Uint8Array[] = [];
    for (let start = 0; start < length; start += PAGE_CONTENT_BYTES) {
      const content = this.pending.buffer.subarray(start, Math.min(start + PAGE_CONTENT_BYTES, length));
      const checksum = Buffer.allocUnsafe(CHECKSUM_BYTES);
      checksum.writeUInt32LE(pageChecksum(content, this.pageCount++));
      parts.push(content, checksum);
    }
    if (parts.length === 0) return;
    await this.file.write(parts, this.sizeBytes);
    this.sizeBytes += length + (parts.length / 2) * CHECKSUM_BYTES;
  }
}
