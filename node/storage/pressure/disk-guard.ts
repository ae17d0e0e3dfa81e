import { codeOf } from '../../../shared/errors.ts';
import type { Host } from '../../../shared/host/host.ts';
import { DiskFullError } from '../errors.ts';

export function isOutOfSpace(error: unknown): boolean {
  return codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
}

/** Says when the disk is too full to take writes. */
export class DiskGuard {
  /** As of the last `check`. */
  freeBytes = 0;
  /** 0 if the file system does not say. */
  totalBytes = 0;
  isAboveWatermark = false;
  /** Why writes are refused, while they are. */
  refusal: string | undefined;

  constructor(
    private readonly host: Host,
    private readonly directory: string,
    private readonly maxUsage: number,
  ) {}

  async check(): Promise<void> {
    const { totalBytes, freeBytes } = await this.host.disk.space(this.directory);
    // Some network file systems report no size at all.
    const usage = totalBytes === 0 ? 0 : 1 - freeBytes / totalBytes;
    this.totalBytes = totalBytes;
    this.freeBytes = totalBytes === 0 ? Number.POSITIVE_INFINITY : freeBytes;
    this.isAboveWatermark = usage > this.maxUsage || this.freeBytes === 0;
    const refusal = `the disk is full: max-disk-usage limit exceeded: (${usage.toFixed(4)}/${this.maxUsage})`;
    this.become(this.isAboveWatermark ? refusal : undefined);
  }

  /** Refuses writes until the next `check`, and returns the error for the write that found the disk full. */
  noteOutOfSpace(cause: unknown): DiskFullError {
    const refusal = 'the disk is full: no space left on device';
    this.become(refusal);
    return new DiskFullError(refusal, { cause });
  }

  private become(refusal: string | undefined): void {
    const { log } = this.host;
    if (refusal !== undefined && this.refusal === undefined) {
      log.error({ path: this.directory, reason: refusal }, 'Refusing writes until the disk has room');
    }
    if (refusal === undefined && this.refusal !== undefined) log.info({ path: this.directory }, 'Taking writes again');
    this.refusal = refusal;
  }
}
