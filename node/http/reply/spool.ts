import { join } from 'node:path';
import { LimitError } from '../../../shared/errors.ts';
import type { Disk, File } from '../../../shared/host/disk.ts';
import type { ReplyBuffer } from './buffer.ts';
import type { ReplyStream } from './stream.ts';

const READ_BYTES = 256 * 1024;

/** The directory in which replies wait until they are complete, and the bound on their total size. */
export class SpoolSpace {
  private usedBytes = 0;
  private filesMade = 0;

  constructor(
    private readonly disk: Disk,
    private readonly directory: string,
    private readonly limitBytes: number,
  ) {}

  /** The file has no name, so not even a crash leaves it behind. */
  async createFile(): Promise<File> {
    const path = join(this.directory, `reply-${this.filesMade++}`);
    await this.disk.makeDirectory(this.directory);
    const file = await this.disk.open(path, 'create');
    await this.disk.remove(path);
    return file;
  }

  claim(bytes: number): void {
    const wanted = this.usedBytes + bytes;
    if (this.limitBytes > 0 && wanted > this.limitBytes) {
      throw new LimitError('max-spooled-reply-size', this.limitBytes, wanted);
    }
    this.usedBytes = wanted;
  }

  free(bytes: number): void {
    this.usedBytes -= bytes;
  }
}

/**
 * Stands between the buffer and the client for a format whose documents are not final until they end. Finished
 * documents pass straight through; the start of an unfinished one waits on disk, where it can still be amended.
 */
export class Spool {
  private file: File | undefined;
  /** The position in the reply of the file's first byte. */
  private fileStart = 0;
  private fileBytes = 0;
  private finalPosition = 0;
  private readonly amendments: { readonly position: number; readonly bytes: Uint8Array }[] = [];

  constructor(
    private readonly space: SpoolSpace,
    private readonly out: ReplyBuffer,
    private readonly client: Pick<ReplyStream, 'write'>,
  ) {}

  /** Overwrites bytes that have left the buffer. */
  amend(position: number, bytes: Uint8Array): void {
    this.amendments.push({ position, bytes });
  }

  /** Says that nothing written so far will change. */
  markFinal(): void {
    this.finalPosition = this.out.position;
  }

  /** Empties the buffer. */
  async flush(): Promise<void> {
    const start = this.out.sentBytes;
    const bytes = this.out.take();
    const finalBytes = Math.max(0, this.finalPosition - start);
    if (finalBytes > 0) {
      await this.release();
      await this.client.write(bytes.subarray(0, finalBytes));
    }
    if (finalBytes < bytes.length) await this.append(bytes.subarray(finalBytes), start + finalBytes);
  }

  /** Sends what is on disk, whose document must have ended. */
  async release(): Promise<void> {
    if (this.file === undefined) return;
    await this.applyAmendments(this.file);
    const piece = Buffer.allocUnsafe(READ_BYTES);
    for (let offset = 0; offset < this.fileBytes; offset += READ_BYTES) {
      await this.client.write(piece.subarray(0, await this.file.read(piece, offset)));
    }
    await this.discard();
  }

  async discard(): Promise<void> {
    const { file } = this;
    this.space.free(this.fileBytes);
    this.fileBytes = 0;
    this.file = undefined;
    await file?.close();
  }

  private async append(bytes: Uint8Array, position: number): Promise<void> {
    this.space.claim(bytes.length);
    if (this.fileBytes === 0) this.fileStart = position;
    this.fileBytes += bytes.length;
    this.file ??= await this.space.createFile();
    await this.file.write([bytes], position - this.fileStart);
    await this.applyAmendments(this.file);
  }

  private async applyAmendments(file: File): Promise<void> {
    for (const { position, bytes } of this.amendments.splice(0)) await file.write([bytes], position - this.fileStart);
  }
}
