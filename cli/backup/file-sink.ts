import { FileChecksum } from '../../node/backup/file-checksum.ts';
import { messageOf } from '../../shared/errors.ts';
import type { File } from '../../shared/host/disk.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import { TransferError } from './requests.ts';

/** One write of this size is under way while the next is gathered. */
const WRITE_BYTES = 1024 * 1024;

/** Checks and writes a data file as it arrives. */
export class FileSink {
  private readonly checksum: FileChecksum;
  private position = 0;
  private gathered: Uint8Array[] = [];
  private writtenBytes = 0;
  private writing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly path: string,
    private readonly file: File,
    sizeBytes: number,
  ) {
    this.checksum = new FileChecksum(sizeBytes);
  }

  static async create(path: string, sizeBytes: number): Promise<FileSink> {
    return new FileSink(path, await systemDisk.open(path, 'create'), sizeBytes);
  }

  get dueBytes(): number {
    return this.checksum.dueBytes;
  }

  /** Takes at most `dueBytes`, and keeps them until they are written. */
  async add(bytes: Uint8Array): Promise<void> {
    try {
      this.checksum.add(bytes);
    } catch (cause) {
      throw new TransferError(`${this.path} arrived damaged: ${messageOf(cause)}`, { cause });
    }
    this.position += bytes.length;
    this.gathered.push(bytes);
    if (this.position - this.writtenBytes >= WRITE_BYTES) await this.write();
  }

  /** Makes the file durable, and gives its checksum. */
  async finish(): Promise<string> {
    await this.write();
    await this.writing;
    await this.file.sync();
    return this.checksum.digest();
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
}
