import type { Clock } from '../../../shared/host/clock.ts';
import { MemoryPressureError } from '../errors.ts';
import type { StorageSettings } from '../settings.ts';
import { waitAtMost } from '../wait-at-most.ts';

const HIGH_WATERMARK = 0.75;
const LOW_WATERMARK = 0.5;
const MAX_PACING_MS = 250;

/** What the budget needs to know of a shard. */
export interface MemoryHolder {
  /** What a flush that started now would free, beyond those under way. */
  readonly flushableBytes: number;
  flushSoon(): void;
}

/** One budget for the memtables of all shards. It flushes the largest when it runs short, and then holds writers back. */
export class MemoryBudget {
  usedBytes = 0;
  readonly counts = { writesDelayed: 0, writesRefused: 0 };
  private readonly holders = new Map<MemoryHolder, number>();
  private readonly waiting = new Set<() => void>();
  private readonly limitBytes: number;

  constructor(
    private readonly clock: Clock,
    private readonly settings: StorageSettings,
  ) {
    this.limitBytes = settings['cache-max-memory-size'] || Number.POSITIVE_INFINITY;
  }

  get isExhausted(): boolean {
    return this.usedBytes >= this.limitBytes;
  }

  /** The size at which a memtable of so many series flushes. A series' share must be worth a block of its own. */
  flushThresholdBytes(seriesCount: number): number {
    const scaled = Math.min(seriesCount * 1024, this.limitBytes / 4, 2 * this.settings['cache-snapshot-memory-size']);
    return Math.max(this.settings['cache-snapshot-memory-size'], scaled);
  }

  record(holder: MemoryHolder, sizeBytes: number): void {
    const change = sizeBytes - (this.holders.get(holder) ?? 0);
    if (sizeBytes === 0) this.holders.delete(holder);
    else this.holders.set(holder, sizeBytes);
    this.usedBytes += change;
    if (change > 0) this.relieve();
    else if (!this.isExhausted) for (const wake of this.waiting) wake();
  }

  /** Above the high watermark, flushes the largest memtables until what will be left is under the low one. */
  relieve(): void {
    if (this.usedBytes <= HIGH_WATERMARK * this.limitBytes) return;
    const holders = [...this.holders.keys()];
    let remainingBytes = holders.reduce((sum, holder) => sum + holder.flushableBytes, 0);
    if (remainingBytes <= LOW_WATERMARK * this.limitBytes) return;
    for (const holder of holders.sort((a, b) => b.flushableBytes - a.flushableBytes)) {
      if (remainingBytes <= LOW_WATERMARK * this.limitBytes) return;
      remainingBytes -= holder.flushableBytes;
      holder.flushSoon();
    }
  }

  /** Waits for a flush, but only briefly: this slows a writer that outruns the flushes, and never refuses one. */
  keepPaceWith(flush: Promise<void>): Promise<void> {
    return waitAtMost(this.clock, MAX_PACING_MS, flush);
  }

  /** Resolves once the budget is no longer exhausted. */
  waitForRoom(): Promise<void> {
    this.counts.writesDelayed++;
    return new Promise((resolve, reject) => {
      const timer = this.clock.after(this.settings['cache-max-write-wait'], () => {
        this.waiting.delete(wake);
        this.counts.writesRefused++;
        reject(new MemoryPressureError(`cache-max-memory-size exceeded: (${this.usedBytes}/${this.limitBytes})`));
      });
      const wake = (): void => {
        this.waiting.delete(wake);
        timer.cancel();
        resolve();
      };
      this.waiting.add(wake);
    });
  }
}
