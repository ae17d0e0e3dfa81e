import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { allShards, locateShard, needsRepair } from '../../../shared/metadata/lookup.ts';
import type { Context } from './context.ts';
import { Pair } from './pair.ts';
import type { RepairQueue } from './repair-queue.ts';

/** Looks for the differences that no mark tells of. */
export class Checker {
  /** The shards that the last round passed over, because hints were about to mend them. */
  private postponed = new Set<ShardId>();

  constructor(
    private readonly context: Context,
    private readonly queue: RepairQueue,
  ) {}

  async checkAll(signal: AbortSignal): Promise<void> {
    const { metadata, lag } = this.context;
    const postponed = new Set<ShardId>();
    for (const { id: shard } of allShards(metadata.state).map((location) => location.shard)) {
      const [checker, ...peers] = this.candidates(shard);
      if (checker !== metadata.nodeId || this.queue.has(shard)) continue;
      const areHintsDue = [checker, ...peers].some((node) => lag.isOwed({ node, shard }));
      if (areHintsDue && !this.postponed.has(shard)) postponed.add(shard);
      else if (await this.differs(shard, peers, signal)) this.queue.add(shard, 'differs');
    }
    this.postponed = postponed;
  }

  /**
   * The owners that are up and not marked; a marked one sees to itself. Only the first checks, so that no difference is
   * mended twice over, and which one that is varies with the shard.
   */
  private candidates(id: ShardId): NodeId[] {
    const { state, liveness } = this.context.metadata;
    const shard = locateShard(state, id)?.shard;
    if (shard === undefined) return [];
    const first = id % shard.owners.length;
    const owners = [...shard.owners.slice(first), ...shard.owners.slice(0, first)];
    return owners.filter((node) => liveness.isUp(node) && !needsRepair(shard, node));
  }

  private async differs(shard: ShardId, peers: readonly NodeId[], signal: AbortSignal): Promise<boolean> {
    const { host, counters } = this.context;
    for (const peer of peers) {
      try {
        if (!(await new Pair(this.context, shard, peer, signal).compareSettled()).isEqual) return true;
      } catch (error) {
        signal.throwIfAborted();
        counters.errors++;
        host.log.debug({ shard_id: shard, node_id: peer, error }, 'Cannot compare replicas');
      }
    }
    return false;
  }
}
