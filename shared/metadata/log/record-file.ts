import { FormatError } from '../../bytes/format-error.ts';
import { checkFrame, type FrameFormat } from '../../bytes/frame.ts';
import { codeOf } from '../../errors.ts';
import { readFileIfPresent, writeFileAtomically } from '../../host/atomic-file.ts';
import type { Host } from '../../host/host.ts';

/** Space that is held back, so that on a full disk the command that frees it can still be logged. */
const RESERVE_BYTES = 16 * 1024;

/**
 * A file of one header frame and then record frames. A write is durable when it resolves, and one that fails or is cut
 * short by a crash leaves the earlier records intact. Writes must not overlap.
 */
export class RecordFile {
  /** Undefined while the end of the file is not known to be sound, so that the next write must replace it all. */
  private sizeBytes: number | undefined;
  private hasReserve = false;

  constructor(
    private readonly host: Pick<Host, 'disk' | 'log'>,
    private readonly path: string,
    private readonly formats: { readonly header: FrameFormat; readonly record: FrameFormat },
  ) {}

  get canAppend(): boolean {
    return this.sizeBytes !== undefined;
  }

  /** The frames before the first bad one, header first. A frame of a newer format is an error. */
  async read(): Promise<Uint8Array[]> {
    const bytes = await readFileIfPresent(this.host.disk, this.path);
    if (!bytes) return [];
    const frames: Uint8Array[] = [];
    let offset = 0;
    try {
      do {
        const frame = checkFrame(offset === 0 ? this.formats.header : this.formats.record, bytes, offset);
        frames.push(frame);
        offset += frame.length;
      } while (offset < bytes.length);
      this.sizeBytes = offset;
    } catch (error) {
      await this.reportDamage(error, offset, bytes);
    }
    // A process that was killed may have written what it never synced.
    await this.write([], 0);
    await this.keepReserve();
    return frames;
  }

  async append(frames: readonly Uint8Array[]): Promise<void> {
    const position = this.sizeBytes;
    if (position === undefined) throw new Error(`${this.path} must be replaced before it is appended to`);
    this.sizeBytes = undefined;
    try {
      await this.write(frames, position);
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC') throw error;
      this.hasReserve = false;
      await this.host.disk.remove(`${this.path}.reserve`);
      await this.write(frames, position);
    }
    this.sizeBytes = position + totalBytes(frames);
    await this.keepReserve();
  }

  async replace(frames: readonly Uint8Array[]): Promise<void> {
    this.sizeBytes = undefined;
    await writeFileAtomically(this.host.disk, this.path, frames);
    this.sizeBytes = totalBytes(frames);
    await this.keepReserve();
  }

  /** Whether there is room to write the file anew beside the old one. */
  async canBeReplaced(): Promise<boolean> {
    return (await this.host.disk.space(this.path)).freeBytes > 2 * (this.sizeBytes ?? 0);
  }

  /** Takes as much of the reserve as there is room for. The rest is tried for after the next write. */
  private async keepReserve(): Promise<void> {
    if (this.hasReserve) return;
    try {
      const file = await this.host.disk.open(`${this.path}.reserve`, 'create');
      await file.write([new Uint8Array(RESERVE_BYTES)], 0).finally(() => file.close());
      this.hasReserve = true;
    } catch (error) {
      this.host.log.debug({ path: this.path, error }, 'Cannot reserve space for metadata');
    }
  }

  private async write(frames: readonly Uint8Array[], position: number): Promise<void> {
    const file = await this.host.disk.open(this.path, 'update');
    try {
      if (frames.length > 0) await file.write(frames, position);
      await file.sync();
    } finally {
      await file.close();
    }
  }

  private async reportDamage(error: unknown, offset: number, bytes: Uint8Array): Promise<void> {
    if (!(error instanceof FormatError)) throw error;
    if (error.code === 'version') throw new FormatError('version', `${this.path}: ${error.message}`, { cause: error });
    const details = { path: this.path, offset, error };
    if (error.code === 'short' && offset > 0) return this.host.log.info(details, 'Dropped a torn metadata record');
    this.host.log.warn(details, 'Metadata file is damaged');
    await writeFileAtomically(this.host.disk, `${this.path}.damaged`, bytes);
  }
}

export function totalBytes(frames: readonly Uint8Array[]): number {
  return frames.reduce((sum, frame) => sum + frame.length, 0);
}
