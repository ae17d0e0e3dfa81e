import type { Clock } from '../../../shared/host/clock.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import { type HandoffSettings, limitOf } from '../settings.ts';
import type { Courier } from './courier.ts';
import type { QueueCounters } from './statistics.ts';

/** What the queues for one node share: their limits on disk, concurrency and rate. */
export class Destination {
  /** One for each shard that has hints. */
  readonly couriers = new Map<ShardId, Courier>();
  /** Kept after a queue drains, until its shard is dropped. */
  readonly counters = new Map<ShardId, QueueCounters>();
  /** The hints that wait for the disk. */
  pendingCount = 0;
  readonly requests: Semaphore;
  private freeAtMs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly settings: HandoffSettings,
  ) {
    this.requests = new Semaphore(settings['retry-concurrency']);
  }

  get diskBytes(): number {
    let bytes = 0;
    for (const { queue } of this.couriers.values()) bytes += queue.diskBytes;
    return bytes;
  }

  /** Waits until the bytes delivered before these fit under `retry-rate-limit`. */
  async pace(bytes: number, signal: AbortSignal): Promise<void> {
    const nowMs = this.clock.monotonicMs();
    const startMs = Math.max(nowMs, this.freeAtMs);
    this.freeAtMs = startMs + (1000 * bytes) / limitOf(this.settings['retry-rate-limit']);
    if (startMs > nowMs) await this.clock.sleep(startMs - nowMs, signal);
  }
}
