import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { CHECKSUM_BYTES, PAGE_BYTES } from '../../node/storage/file/format.ts';
import type { File } from '../../shared/host/disk.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import { TransferError } from './requests.ts';

/** One write of this size is under way while the next is gathered. */
const WRITE_BYTES = 1024 * 1024;

/**
 * Writes a data file as it arrives. It checks the file's own page checksums, which were made when the file was, so its
 * SHA-256 cannot vouch for bytes that were damaged on the way.
 */
export class FileSink {
  private readonly hash = createHash('sha256');
  private position = 0;
  private pageSum = 0;
  private storedSum = 0;
  private gathered: Uint8Array[] = [];
  private writtenBytes = 0;
  private writing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly path: string,
    private readonly file: File,
    private readonly sizeBytes: number,
  ) {}

  static async create(path: string, sizeBytes: number): Promise<FileSink> {
    return new FileSink(path, await systemDisk.open(path, 'create'), sizeBytes);
  }

  get dueBytes(): number {
    return this.sizeBytes - this.position;
  }

  /** Takes at most `dueBytes`, and keeps them until they are written. */
  async add(bytes: Uint8Array): Promise<void> {
    this.checkPages(bytes);
    this.hash.update(bytes);
    this.gathered.push(bytes);
    if (this.position - this.writtenBytes >= WRITE_BYTES) await this.write();
  }

  /** Makes the file durable, and gives its SHA-256. */
  async finish(): Promise<string> {
    await this.write();
    await this.writing;
    await this.file.sync();
    return this.hash.digest('hex');
  }

  async close(): Promise<void> {
    await this.writing.catch(() => undefined);
    await this.file.close();
  }

  private async write(): Promise<void> {
    await this.writing;
    this.writing = this.file.write(this.gathered, this.writtenBytes);
    // Its failure is met when it is awaited.
    this.writing.catch(() => undefined);
    this.gathered = [];
    this.writtenBytes = this.position;
  }

  /** A page's checksum starts from its number, and is carried from piece to piece. */
  private checkPages(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; ) {
      const page = Math.floor(this.position / PAGE_BYTES);
      const pageEnd = Math.min((page + 1) * PAGE_BYTES, this.sizeBytes);
      const contentBytes = pageEnd - CHECKSUM_BYTES - this.position;
      const taken = contentBytes > 0 ? Math.min(contentBytes, bytes.length - at) : 1;
      if (contentBytes > 0) this.pageSum = crc32(bytes.subarray(at, at + taken), this.pageSum);
      else this.storedSum += bytes[at] * 256 ** -contentBytes;
      at += taken;
      this.position += taken;
      if (this.position < pageEnd) continue;
      if (this.pageSum !== this.storedSum) throw new TransferError(`page ${page} of ${this.path} arrived damaged`);
      this.pageSum = page + 1;
      this.storedSum = 0;
    }
  }
}
