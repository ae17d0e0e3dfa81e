import type { NodeId } from '../../../shared/ids.ts';
import { ownersAfterMove, ownersBeforeMove } from '../../../shared/metadata/moves.ts';
import type { Shard } from '../../../shared/metadata/state.ts';
import type { Consistency } from '../point-writer.ts';

/** How many of some owners must store a write. */
export interface Quorum {
  readonly owners: readonly NodeId[];
  readonly required: number;
}

/**
 * While a move has made a shard's old and new owners overlap there are two, first that of the old. A write that meets
 * both keeps its promise whether the move goes on or back.
 */
export function quorumsOf(shard: Shard, consistency: Consistency): Quorum[] {
  const isOverlapping = shard.move !== undefined && shard.move.phase !== 'copying';
  const sets = isOverlapping ? [ownersBeforeMove(shard), ownersAfterMove(shard)] : [shard.owners];
  return sets.map((owners) => ({ owners, required: requiredOf(owners.length, consistency) }));
}

export function isMet({ owners, required }: Quorum, nodes: { has(node: NodeId): boolean }): boolean {
  return owners.filter((node) => nodes.has(node)).length >= required;
}

function requiredOf(owners: number, consistency: Consistency): number {
  if (consistency === 'all') return owners;
  return consistency === 'quorum' ? Math.floor(owners / 2) + 1 : 1;
}
