import type { NodeId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { EMPTY_DISK } from '../moves.ts';
import type { MetadataState, Shard } from '../state.ts';
import { mapShards, without } from './edit.ts';

/** Marks `node`'s copy of each chosen shard that it owns. */
export function markReplicas(
  state: MetadataState,
  node: NodeId,
  reason: string,
  isChosen: (shard: Shard) => boolean,
): MetadataState {
  return mapShards(state, (shard) => {
    if (!isChosen(shard) || !shard.owners.includes(node)) return shard;
    const others = shard.repairs.filter((mark) => mark.node !== node);
    // That reason is what keeps an empty copy from being counted as one, so no lesser fault may replace it.
    const isEmpty = shard.repairs.some((mark) => mark.node === node && mark.reason === EMPTY_DISK);
    return { ...shard, repairs: [...others, { node, index: state.index, reason: isEmpty ? EMPTY_DISK : reason }] };
  });
}

export function markForRepair(state: MetadataState, command: CommandOf<'markForRepair'>): MetadataState {
  const chosen = new Set(command.shards);
  return markReplicas(state, command.node, command.reason, (shard) => chosen.has(shard.id));
}

export function clearRepairMarks(state: MetadataState, command: CommandOf<'clearRepairMarks'>): MetadataState {
  const chosen = new Set(command.shards);
  return mapShards(state, (shard) => {
    const mark = chosen.has(shard.id) ? shard.repairs.find(({ node }) => node === command.node) : undefined;
    return mark && mark.index <= command.throughIndex ? { ...shard, repairs: without(shard.repairs, mark) } : shard;
  });
}
