import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { findMember, locateShard, needsRepair } from '../../../shared/metadata/lookup.ts';
import { EMPTY_DISK } from '../../../shared/metadata/moves.ts';
import type { RepairNeed } from '../lag/repair-marks.ts';
import { ownersOf } from '../ownership.ts';
import { untilAborted } from '../until-aborted.ts';
import type { Context } from './context.ts';
import { Pair } from './pair.ts';
import { needsRebuild } from './plan.ts';
import type { Transfers } from './transfers.ts';

export interface RepairOrder {
  readonly shard: ShardId;
  /** The mark on this node's copy, if it has one. */
  readonly need: RepairNeed | undefined;
  /** Whether an operator asked for it. */
  readonly isRequested: boolean;
}

/**
 * `waiting`: it needs another attempt, as when an owner could not be consulted or is itself waiting for hints.
 * `missing`: the copy needs rebuilding and `auto-repair-missing` is off. `lost`: the copy is marked and has no other
 * owner to be mended from.
 */
export type RepairOutcome = 'mended' | 'waiting' | 'missing' | 'lost';

/** One attempt to make this node's copy of a shard equal to the other owners'. */
export class Repair {
  /** Why some owners could not be consulted. */
  readonly errors: unknown[] = [];

  constructor(
    private readonly context: Context,
    private readonly transfers: Transfers,
    private readonly order: RepairOrder,
    private readonly signal: AbortSignal,
  ) {}

  /**
   * A write may have been acknowledged by any one owner, so the mark goes only when all have been consulted. Their own
   * marks are no obstacle: each ends up with all that any of them held.
   */
  async run(): Promise<RepairOutcome> {
    const { metadata, lag, repairStore } = this.context;
    const { shard, need, isRequested } = this.order;
    const peers = this.peers();
    if (peers.length === 0 && isRequested) return this.acceptLoss();
    if (peers.length === 0 && need !== undefined) return 'lost';
    const disksBefore = this.disks();
    // What this copy missed may have reached no owner yet, and be a hint on its way to one.
    const areHintsDue = need !== undefined && peers.some((node) => lag.isOwed({ node, shard }));
    const reachable = peers.filter((node) => metadata.liveness.isUp(node));
    const pairs = reachable.map((node) => new Pair(this.context, shard, node, this.signal));
    if (!(await this.consult(pairs))) return 'missing';
    // The owners that came first have not had what later ones gave.
    const lastGiver = pairs.findLastIndex((pair) => pair.hasPulled);
    if (this.errors.length === 0) await this.consult(pairs.slice(0, Math.max(0, lastGiver)));

    const isComplete = this.errors.length === 0 && reachable.length === peers.length;
    if (!isComplete || areHintsDue || this.disks() !== disksBefore || this.hasUnlistedMark()) return 'waiting';
    if (!this.transfers.copies.has(shard)) await repairStore.staging(shard).discard();
    if (need !== undefined) await untilAborted(lag.marks.clear(need), this.signal);
    return 'mended';
  }

  /** Covers every loss known so far: a mark that another node has yet to send would otherwise undo the acceptance. */
  private async acceptLoss(): Promise<RepairOutcome> {
    const { metadata, lag, repairStore } = this.context;
    const { shard } = this.order;
    await lag.settle(this.signal);
    if (lag.isOwed({ node: metadata.nodeId, shard })) return 'waiting';
    if (!this.transfers.copies.has(shard)) await repairStore.staging(shard).discard();
    const need = lag.marks.needs().find((each) => each.shard === shard);
    if (need !== undefined) await untilAborted(lag.marks.clear(need), this.signal);
    // Clearing brings the metadata up to date, and so shows a mark that was sent just before.
    return this.isMarked(metadata.nodeId) ? 'waiting' : 'mended';
  }

  /** False if the copy is missing and may not be fetched. */
  private async consult(pairs: readonly Pair[]): Promise<boolean> {
    for (const pair of pairs) {
      try {
        if (!(await this.mendWith(pair))) return false;
      } catch (error) {
        this.signal.throwIfAborted();
        this.errors.push(error);
      }
    }
    return true;
  }

  private async mendWith(pair: Pair): Promise<boolean> {
    const { store, settings, lag } = this.context;
    const { shard, need, isRequested } = this.order;
    let comparison = await (need === undefined ? pair.compareSettled() : pair.compare());
    const hasLostFiles = store.isDamaged(shard) || need?.reason === EMPTY_DISK;
    if (needsRebuild(comparison.own.digest, comparison.other.digest, hasLostFiles)) {
      // Queries must keep off the copy until it is whole. The mark brings another attempt.
      if (need === undefined) await lag.marks.add({ node: this.context.metadata.nodeId, shard }, 'missing copy');
      if (!settings['auto-repair-missing'] && !isRequested) return false;
      await this.transfers.copy(shard, pair.peer, { signal: this.signal });
      pair.hasPulled = true;
      comparison = await pair.compare();
    }
    // A peer that is marked fetches for itself, and it may be better off with files.
    const isPeerMarked = this.isMarked(pair.peer);
    const isPeerMissing = needsRebuild(comparison.other.digest, comparison.own.digest, false);
    if (isPeerMissing && !isPeerMarked && need === undefined)
      await lag.marks.add({ node: pair.peer, shard }, 'missing copy');
    await this.transfers.exchange(pair, comparison, isPeerMarked || isPeerMissing ? 'pull only' : 'both ways');
    return true;
  }

  /** The other owners. Those in sync come first, since the first may be asked for all its files. */
  private peers(): NodeId[] {
    const { metadata, lag } = this.context;
    const { shard } = this.order;
    const rank = (node: NodeId): number => (lag.reasonFor({ node, shard }) === undefined ? 0 : 1);
    return ownersOf(metadata.state, shard)
      .filter((node) => node !== metadata.nodeId)
      .sort((a, b) => rank(a) - rank(b));
  }

  /** Changes when an owner comes, goes or loses its disk, after which data may lie where it has already been sought. */
  private disks(): string {
    const { state } = this.context.metadata;
    return ownersOf(state, this.order.shard)
      .map((node) => `${node}.${findMember(state, node)?.incarnation}`)
      .join();
  }

  /**
   * Whether a requested repair has a mark that it cannot clear, because that was not listed when it began. With
   * anti-entropy off no mark brings another attempt, so the request must stay.
   */
  private hasUnlistedMark(): boolean {
    const { metadata, lag } = this.context;
    const { shard, need, isRequested } = this.order;
    const node = metadata.nodeId;
    return isRequested && need === undefined && (this.isMarked(node) || lag.marks.isUnsent({ node, shard }));
  }

  private isMarked(node: NodeId): boolean {
    const location = locateShard(this.context.metadata.state, this.order.shard);
    return location !== undefined && needsRepair(location.shard, node);
  }
}
