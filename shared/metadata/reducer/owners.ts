/** The changes that moves make to one shard. `index` is that of the log entry. */
import type { NodeId } from '../../ids.ts';
import type { Shard } from '../state.ts';

export function withOwners(shard: Shard, owners: readonly NodeId[], index: number): Shard {
  const repairs = shard.repairs.filter((mark) => owners.includes(mark.node));
  return { ...shard, owners, repairs, placedAt: index };
}

export function withoutSurplus(shard: Shard, node: NodeId): Shard {
  const surplus = shard.surplus?.filter((holder) => holder !== node);
  return { ...shard, surplus: surplus?.length ? surplus : undefined };
}

/** Makes the node's copy surplus, whether or not it was an owner's. */
export function retireCopy(shard: Shard, node: NodeId, index: number): Shard {
  const others = shard.owners.filter((owner) => owner !== node);
  const left = others.length === shard.owners.length ? shard : withOwners(shard, others, index);
  return { ...left, surplus: [...(shard.surplus ?? []), node] };
}

/** Gives up the shard's move, if it has one. A new copy that has been verified stays. */
export function abandonMove(shard: Shard, index: number): Shard {
  const { move } = shard;
  if (move === undefined) return shard;
  const still = { ...shard, move: undefined };
  return move.to === undefined || move.phase === 'switching' ? still : retireCopy(still, move.to, index);
}

export function pin(shard: Shard): Shard {
  return { ...shard, pinnedCopies: shard.owners.length };
}
