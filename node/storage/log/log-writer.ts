import type { Disk, File } from '../../../shared/host/disk.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { Version } from '../../../shared/version.ts';
import type { StorePaths } from '../paths.ts';
import { encodeCommitHeader } from './format.ts';

export interface LogFile {
  readonly path: string;
  sizeBytes: number;
  /** It goes to quarantine, not away, once what could be read from it is flushed. */
  isDamaged: boolean;
}

/** Names the logs of all shards, and bounds how many stay open between commits. */
export class LogDirectory {
  openCount = 0;
  nextSequence = 1;

  constructor(
    readonly disk: Disk,
    readonly paths: StorePaths,
    readonly maxOpen: number,
  ) {}
}

/** Appends to one shard's log. Calls must not overlap. */
export class LogWriter {
  /** The log that takes commits. One from before a restart or a failure never takes another. */
  current: LogFile | undefined;
  private file: File | undefined;

  /** `logs` is kept up to date with the logs that this creates. */
  constructor(
    private readonly directory: LogDirectory,
    private readonly shard: ShardId,
    private readonly logs: Set<LogFile>,
  ) {}

  /** Resolves once the frames are durable. */
  async commit(frames: readonly Uint8Array[], highestVersion: Version): Promise<void> {
    const log = this.current ?? this.begin();
    const batchLengths = frames.map((frame) => frame.length);
    const header = encodeCommitHeader({ offset: log.sizeBytes, highestVersion, batchLengths });
    try {
      const file = this.file ?? (await this.open(log));
      await file.write([header, ...frames], log.sizeBytes);
      await file.sync();
    } catch (error) {
      await this.abandon(log);
      throw error;
    }
    log.sizeBytes += batchLengths.reduce((sum, length) => sum + length, header.length);
    if (this.directory.openCount > this.directory.maxOpen) await this.closeFile();
  }

  /** Ends the current log. The next commit begins another. */
  async end(): Promise<void> {
    this.current = undefined;
    await this.closeFile();
  }

  private begin(): LogFile {
    const path = this.directory.paths.log(this.shard, this.directory.nextSequence++);
    this.current = { path, sizeBytes: 0, isDamaged: false };
    this.logs.add(this.current);
    return this.current;
  }

  private async open(log: LogFile): Promise<File> {
    const { disk, paths } = this.directory;
    const file = await disk.open(log.path, log.sizeBytes === 0 ? 'create' : 'update');
    this.file = file;
    this.directory.openCount++;
    if (log.sizeBytes === 0) await disk.syncDirectory(paths.logs);
    return file;
  }

  /**
   * After a failed write or sync nothing is known of the log's tail, and a later sync could succeed without saving it.
   * Cutting the tail off is a courtesy: if that fails too, it reads as torn, or as a write that was never acknowledged.
   */
  private async abandon(log: LogFile): Promise<void> {
    await this.file?.truncate(log.sizeBytes).catch(() => undefined);
    await this.end();
    if (log.sizeBytes > 0) return;
    await this.directory.disk.remove(log.path).then(
      () => this.logs.delete(log),
      () => undefined,
    );
  }

  private async closeFile(): Promise<void> {
    const { file } = this;
    if (file === undefined) return;
    this.file = undefined;
    this.directory.openCount--;
    // Every commit in it is already durable or already refused.
    await file.close().catch(() => undefined);
  }
}
