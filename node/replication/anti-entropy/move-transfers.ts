import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { type Context, paceOf } from './context.ts';
import type { CopyOptions } from './copy.ts';
import { Pair } from './pair.ts';
import { needsRebuild } from './plan.ts';
import type { Transfers } from './transfers.ts';

/** Shorter than a check's, since a move waits for it and has only a walk down the tree to lose. */
const SETTLE_MS = 100;

/** What moves need of anti-entropy, under their own rate limit. This node need not own the shard. */
export class MoveTransfers {
  constructor(
    private readonly context: Context,
    private readonly transfers: Transfers,
  ) {}

  /** Gives this node's copy all that `owner` held when the call began: as files if it lacks much, and then by digest. */
  async fetch(shard: ShardId, owner: NodeId, options: Omit<CopyOptions, 'purpose'>): Promise<void> {
    const { context } = this;
    const pair = new Pair(context, shard, owner, options.signal, 'move');
    let comparison = await pair.compare();
    if (needsRebuild(comparison.own.digest, comparison.other.digest, true)) {
      await this.transfers.copy(shard, owner, { ...options, purpose: 'move' });
      comparison = await pair.compare();
    }
    if (comparison.isEqual) return;
    await context.host.clock.sleep(SETTLE_MS, options.signal);
    await pair.exchange(await pair.compare(comparison.horizonMicros), 'pull only');
  }

  /** Gives each of `owners` all that this node's copy holds, which must take no more writes. */
  async handOver(shard: ShardId, owners: readonly NodeId[], signal: AbortSignal): Promise<void> {
    const { context } = this;
    const pace = paceOf(context, 'move', 'digest', signal);
    const { digest, highestMicros } = await context.repairStore.summarise(shard, Number.POSITIVE_INFINITY, pace);
    for (const owner of digest.count === 0 ? [] : owners) {
      const pair = new Pair(context, shard, owner, signal, 'move');
      // What the owners have been written since would only look like a difference.
      await pair.exchange(await pair.compare(highestMicros), 'push only');
    }
  }

  /** Deletes this node's copy, with its digests and any files that were on their way. */
  async discard(shard: ShardId): Promise<void> {
    await this.context.store.drop(shard);
    await this.context.repairStore.sweep((id) => id === shard);
  }
}
