/** Questions about shards that are changing owners. docs/rebalancing.md describes the steps. */
import type { NodeId } from '../ids.ts';
import { type ShardLocation, shardsWhere } from './lookup.ts';
import type { Member, MetadataState, Shard } from './state.ts';

/** The reason of the repair marks of a node that has come back with a new data directory. */
export const EMPTY_DISK = 'empty disk';

/** The shards that have a move under way or a surplus copy. */
export function unsettledShards(state: MetadataState): ShardLocation[] {
  return shardsWhere(state, (shard) => shard.move !== undefined || shard.surplus !== undefined);
}

/** The shards of which the node has a copy, whole or not. A draining node is removed when none is left. */
export function shardsHeldBy(state: MetadataState, node: NodeId): ShardLocation[] {
  return shardsWhere(state, (shard) => isHeldBy(shard, node));
}

export function isHeldBy(shard: Shard, node: NodeId): boolean {
  return shard.owners.includes(node) || shard.move?.to === node || hasSurplusOn(shard, node);
}

export function hasSurplusOn(shard: Shard, node: NodeId): boolean {
  return shard.surplus?.includes(node) === true;
}

/** The owners if its move were undone. */
export function ownersBeforeMove({ owners, move }: Shard): readonly NodeId[] {
  return move?.to === undefined ? owners : owners.filter((node) => node !== move.to);
}

/** The owners once its move is over. */
export function ownersAfterMove({ owners, move }: Shard): readonly NodeId[] {
  if (move === undefined) return owners;
  const kept = owners.filter((node) => node !== move.from && node !== move.to);
  return move.to === undefined ? kept : [...kept, move.to];
}

/** Whether the shard has no data but what `nodes` hold: any other owner is unverified, or has lost its disk. */
export function dependsOn(shard: Shard, nodes: readonly NodeId[]): boolean {
  const verified = shard.move?.phase === 'verifying' ? ownersBeforeMove(shard) : shard.owners;
  const sound = verified.filter((owner) => !shard.repairs.some((m) => m.node === owner && m.reason === EMPTY_DISK));
  return (sound.length > 0 ? sound : verified).every((owner) => nodes.includes(owner));
}

/** The nodes that may be given replicas. */
export function eligibleNodes({ nodes }: MetadataState): Member[] {
  return nodes.filter((node) => !node.isDraining && !node.isDead && !node.isPassive);
}

export function isDraining({ nodes }: MetadataState, id: NodeId): boolean {
  return nodes.some((node) => node.id === id && node.isDraining);
}

export function deadNodes({ nodes }: MetadataState): NodeId[] {
  return nodes.filter((node) => node.isDead).map((node) => node.id);
}
