import { type Batch, countRows } from '../../../shared/batch/batch.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { SparingLog } from '../../../shared/log/sparing.ts';
import type { StatisticTags } from '../../../shared/stats/registry.ts';
import type { SubscriberSettings } from '../settings.ts';
import { type Piece, piecesOf } from './lines.ts';
import type { Sender } from './sender.ts';

export class DeliveryCounts {
  pointsWritten = 0;
  writeFailures = 0;
}

export interface Destination {
  readonly sender: Sender;
  /** Of its statistic, and without credentials. */
  readonly tags: StatisticTags;
  readonly counts: DeliveryCounts;
}

/** What the feeds of one node share. */
export interface FeedContext {
  readonly settings: SubscriberSettings;
  readonly log: SparingLog;
  readonly totals: DeliveryCounts & { pointsDropped: number };
  /** Resolves when the caller may spell one piece. */
  takeTurn(): Promise<void>;
}

export interface Parcel {
  readonly batch: Batch;
  readonly sizeBytes: number;
}

/** A bounded queue of batches, each of which goes to one of `destinations`: the next in turn that takes it. */
export class Feed {
  /** Of the batches that wait or are being sent. */
  heldBytes = 0;
  private readonly waiting: Parcel[] = [];
  private sendingCount = 0;
  private nextDestination = 0;
  private isClosed = false;

  constructor(
    readonly destinations: readonly Destination[],
    private readonly context: FeedContext,
  ) {}

  get isIdle(): boolean {
    return this.sendingCount === 0;
  }

  /** Returns at once; false if there was no room. An empty feed takes a batch of any size. */
  offer(parcel: Parcel, limitBytes: number): boolean {
    const { settings, totals, log } = this.context;
    const isTooLong = this.waiting.length >= settings['write-buffer-size'];
    if (isTooLong || (this.heldBytes > 0 && this.heldBytes + parcel.sizeBytes > limitBytes)) {
      totals.writeFailures++;
      totals.pointsDropped += countRows(parcel.batch);
      this.destinations[this.nextDestination].counts.writeFailures++;
      const limit = isTooLong ? 'write-buffer-size' : 'total-buffer-bytes';
      log.warn({ ...this.destinations[0].tags, limit }, 'Dropped points for a subscriber that is too slow');
      return false;
    }
    this.waiting.push(parcel);
    this.heldBytes += parcel.sizeBytes;
    if (this.sendingCount < settings['write-concurrency']) void this.drain();
    return true;
  }

  /** Gives up on what it holds. */
  close(): void {
    this.isClosed = true;
    this.waiting.length = 0;
    for (const { sender } of this.destinations) sender.close?.();
  }

  private async drain(): Promise<void> {
    this.sendingCount++;
    for (let parcel = this.waiting.shift(); parcel !== undefined; parcel = this.waiting.shift()) {
      await this.deliver(parcel.batch);
      this.heldBytes -= parcel.sizeBytes;
    }
    this.sendingCount--;
  }

  private async deliver(batch: Batch): Promise<void> {
    const { totals, takeTurn } = this.context;
    const first = this.nextDestination;
    this.nextDestination = (first + 1) % this.destinations.length;
    const candidates = [...this.destinations.slice(first), ...this.destinations.slice(0, first)];
    let undelivered = countRows(batch);
    await takeTurn();
    for (const piece of piecesOf(batch)) {
      if (!(await this.sendToOne(piece, candidates))) {
        totals.writeFailures++;
        break;
      }
      totals.pointsWritten += piece.lineEnds.length;
      undelivered -= piece.lineEnds.length;
      if (undelivered > 0) await takeTurn();
    }
    totals.pointsDropped += undelivered;
  }

  /** Takes those that fail out of `candidates`, so that the rest of the batch does not wait for them again. */
  private async sendToOne(piece: Piece, candidates: Destination[]): Promise<boolean> {
    for (; candidates.length > 0 && !this.isClosed; candidates.shift()) {
      const { sender, counts, tags } = candidates[0];
      try {
        await sender.send(piece);
        counts.pointsWritten += piece.lineEnds.length;
        return true;
      } catch (error) {
        counts.writeFailures++;
        if (!this.isClosed)
          this.context.log.warn({ ...tags, error: messageOf(error) }, 'Failed to write to a subscriber');
      }
    }
    return false;
  }
}
