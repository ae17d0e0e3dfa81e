import { type Batch, countRows } from '../../shared/batch/batch.ts';
import type { BatchBuilder } from '../../shared/batch/builder.ts';
import { asBuffer } from '../../shared/bytes/view.ts';
import type { Host } from '../../shared/host/host.ts';
import { MICROSECOND } from '../../shared/time/duration.ts';
import { floorTime } from '../../shared/time/range.ts';
import type { Version } from '../../shared/version.ts';
import type { Consistency, PointWriter } from '../replication/point-writer.ts';
import { PartialWriteError, WriteError } from '../replication/write-errors.ts';
import { type ParseResult, parseTask } from './line-protocol/parse-task.ts';
import { LineParser, type LineSource } from './line-protocol/parser.ts';
import { Rejections } from './line-protocol/rejections.ts';
import { PRECISION_NS, type Precision } from './precision.ts';
import type { IngestSettings } from './settings.ts';

export interface WriteTarget {
  readonly database: string;
  /** Empty for the database's default policy. */
  readonly policy: string;
  readonly consistency: Consistency;
}

export interface LineWrite extends WriteTarget {
  readonly precision: Precision;
  readonly body: Uint8Array;
}

/** What became of a request's points. It is filled in as the write goes, so it is right after a failure too. */
export interface PointCounts {
  stored: number;
  dropped: number;
  failed: number;
}

/** No line of the request parsed. */
class UnparsableError extends WriteError {
  override readonly name = 'UnparsableError';
  readonly status = 400;
}

const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** Turns line protocol, and the points of other protocols, into versioned batches for the `PointWriter`. */
export class Ingest {
  private readonly parser: LineParser;

  constructor(
    private readonly host: Pick<Host, 'clock' | 'workers' | 'log'>,
    private readonly settings: IngestSettings,
    private readonly writer: PointWriter,
    private readonly nextVersion: () => Promise<Version>,
  ) {
    this.parser = new LineParser(settings['validate-keys']);
  }

  /**
   * Resolves once every line is stored. Rejects with a `WriteError`: one of status 400 only after all the good lines
   * are stored, and any other as soon as a batch fails.
   */
  async write(request: LineWrite, counts: PointCounts = { stored: 0, dropped: 0, failed: 0 }): Promise<void> {
    const source = this.open(request);
    const { rejections } = source;
    let hasPoints = false;
    while (source.position < source.bytes.length) {
      // Batches go one at a time with rising versions, so that a later line beats an earlier one across batches too.
      const version = await this.nextVersion();
      const parsed = this.isForWorker(source) ? await this.parseOnWorker(request, source, version) : undefined;
      const batch = parsed === undefined ? this.parser.parseBatch(source, version) : parsed.batch;
      counts.dropped = rejections.droppedCount;
      if (batch !== undefined) {
        hasPoints = true;
        await this.store(request, batch, rejections, counts, parsed?.frame);
      }
      // A batch whose points are all dropped never waits for a disk.
      if (source.position < source.bytes.length) await this.host.clock.yield();
    }

    const report = rejections.parseReport;
    if (rejections.dropReason !== undefined)
      throw new PartialWriteError(rejections.dropReason, rejections.droppedCount);
    if (report !== undefined) throw hasPoints ? new PartialWriteError(report, 0) : new UnparsableError(report);
  }

  /** As `write`, for points that are already decoded. Their decoder reports those that it drops to `rejections`. */
  async writeBuilt(
    target: WriteTarget,
    builders: Iterable<BatchBuilder>,
    counts: PointCounts,
    rejections = new Rejections(),
  ): Promise<void> {
    for (const builder of builders) {
      counts.dropped = rejections.droppedCount;
      if (builder.rowCount === 0) await this.host.clock.yield();
      else await this.store(target, builder.finish(await this.nextVersion()), rejections, counts);
    }
    if (rejections.dropReason !== undefined)
      throw new PartialWriteError(rejections.dropReason, rejections.droppedCount);
  }

  /** Bodies that are large enough to repay the trip are in shared memory. A write does not wait behind scans. */
  private isForWorker({ bytes }: LineSource): boolean {
    const { workers } = this.host;
    return bytes.buffer instanceof SharedArrayBuffer && workers.size > 1 && !workers.isCrowded(parseTask);
  }

  /** Undefined, with the source as it was, if the worker fails. */
  private async parseOnWorker(
    target: WriteTarget,
    source: LineSource,
    version: Version,
  ): Promise<ParseResult | undefined> {
    try {
      const wantsFrame = this.writer.keepsBatchesWhole(target.database, target.policy);
      const validateKeys = this.settings['validate-keys'];
      const result = await this.host.workers.run(parseTask, { source, version, validateKeys, wantsFrame });
      source.position = result.position;
      Object.assign(source.rejections, result.rejections);
      return result;
    } catch (error) {
      this.host.log.debug({ error }, 'Took part of a write back from a worker');
      return undefined;
    }
  }

  private open({ body, precision }: LineWrite): LineSource {
    const bytes = asBuffer(body);
    const unitNs = PRECISION_NS[precision];
    return {
      bytes,
      // Editors on Windows add one, and it would silently become part of the first measurement's name.
      position: BYTE_ORDER_MARK.every((byte, i) => bytes[i] === byte) ? BYTE_ORDER_MARK.length : 0,
      unitNs,
      defaultTime: floorTime(BigInt(this.host.clock.wallMicros()) * MICROSECOND, unitNs),
      rejections: new Rejections(),
    };
  }

  private async store(
    request: WriteTarget,
    batch: Batch,
    rejections: Rejections,
    counts: PointCounts,
    frame?: Uint8Array,
  ): Promise<void> {
    const { database, policy, consistency } = request;
    const rows = countRows(batch);
    try {
      await this.writer.write({ database, policy, consistency, batch, frame });
      counts.stored += rows;
    } catch (error) {
      if (!(error instanceof PartialWriteError)) {
        counts.failed += rows;
        throw error;
      }
      counts.stored += rows - error.dropped;
      counts.dropped += error.dropped;
      rejections.drop(error.reason, error.dropped);
    }
  }
}
