import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import type { Context } from './context.ts';
import { type CopyOptions, type CopyProgress, copyShard } from './copy.ts';
import type { Comparison, Direction, Pair } from './pair.ts';

export interface RunningCopy extends CopyProgress {
  readonly shard: ShardId;
  readonly from: NodeId;
  readonly startedMicros: number;
}

/** Keeps this node's copies within `max-fetch`, and its exchanges within `max-sync`. */
export class Transfers {
  /** Also those that wait for their turn. */
  readonly copies = new Map<ShardId, RunningCopy>();
  private readonly fetches: Semaphore;
  private readonly syncs: Semaphore;

  constructor(private readonly context: Context) {
    this.fetches = new Semaphore(context.settings['max-fetch']);
    this.syncs = new Semaphore(context.settings['max-sync']);
  }

  async copy(shard: ShardId, from: NodeId, { signal, onProgress, purpose }: CopyOptions): Promise<void> {
    const { clock, log } = this.context.host;
    if (this.copies.has(shard)) throw new Error(`shard ${shard} is already being copied to this node`);
    const copy = { shard, from, startedMicros: clock.wallMicros(), copiedBytes: 0, totalBytes: 0 };
    const note = (progress: CopyProgress): void => {
      Object.assign(copy, progress);
      onProgress?.(progress);
    };
    this.copies.set(shard, copy);
    const startMs = clock.monotonicMs();
    try {
      await this.fetches.run(() => copyShard(this.context, shard, from, { signal, purpose, onProgress: note }), signal);
      const figures = { bytes: copy.totalBytes, duration_ms: clock.monotonicMs() - startMs };
      log.info({ shard_id: shard, node_id: from, ...figures }, 'Copied a shard');
    } finally {
      this.copies.delete(shard);
    }
  }

  async exchange(pair: Pair, comparison: Comparison, direction: Direction): Promise<void> {
    if (!comparison.isEqual) await this.syncs.run(() => pair.exchange(comparison, direction), pair.signal);
  }
}
