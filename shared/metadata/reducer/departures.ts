/** How a data node leaves: by draining, by being declared dead, or by force. */
import type { NodeId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { dependsOn, eligibleNodes, isHeldBy, shardsHeldBy } from '../moves.ts';
import type { Member, MetadataState, Shard } from '../state.ts';
import { mapShards, refuse, replaced, without } from './edit.ts';
import { abandonMove, withOwners, withoutSurplus } from './owners.ts';
import { dropShard } from './shard-groups.ts';

const FINAL_NODE = 'unable to drop the final node in a cluster';
const MAX_SHARDS_IN_REFUSAL = 10;

function requireNode(state: MetadataState, id: NodeId): Member {
  return state.nodes.find((node) => node.id === id) ?? refuse(`data node ${id} not found`);
}

function editNode(state: MetadataState, node: Member, changes: Partial<Member>): MetadataState {
  return { ...state, nodes: replaced(state.nodes, node, { ...node, ...changes }) };
}

function abandonMoves(state: MetadataState, isAffected: (shard: Shard) => boolean): MetadataState {
  return mapShards(state, (shard) => (shard.move && isAffected(shard) ? abandonMove(shard, state.index) : shard));
}

export function drainNode(state: MetadataState, { node: id, isDraining }: CommandOf<'drainNode'>): MetadataState {
  const changed = editNode(state, requireNode(state, id), { isDraining: isDraining || undefined });
  if (!isDraining) return changed;
  if (eligibleNodes(changed).length === 0) refuse(FINAL_NODE);
  return abandonMoves(changed, (shard) => shard.move?.to === id);
}

export function declareDead(state: MetadataState, { node: id, isDead }: CommandOf<'declareDead'>): MetadataState {
  const changed = editNode(state, requireNode(state, id), { isDead: isDead || undefined });
  return isDead ? abandonMoves(changed, (shard) => takesPart(shard, id)) : changed;
}

export function removeNode(state: MetadataState, command: CommandOf<'removeNode'>): MetadataState {
  const node = requireNode(state, command.node);
  if (state.nodes.every((other) => other === node || other.isPassive)) refuse(FINAL_NODE);
  const held = shardsHeldBy(state, node.id).map(({ shard }) => shard);
  if (!command.force && held.length > 0) refuse(`node ${node.id} still holds ${listShards(held)}`);
  if (!command.force && !node.isDraining) refuse(`node ${node.id} has not been drained`);
  const last = held.filter((shard) => dependsOn(shard, [node.id]));
  if (!command.loseData && last.length > 0) refuse(`node ${node.id} has the last copy of ${listShards(last)}`);

  const ownerless: Shard[] = [];
  const struck = mapShards(state, (shard) => {
    const left = isHeldBy(shard, node.id) ? strike(shard, node.id, state.index) : shard;
    if (left.owners.length === 0) ownerless.push(left);
    return left;
  });
  return {
    ...ownerless.reduce((left, { id }) => dropShard(left, { kind: 'dropShard', shard: id }), struck),
    nodes: without(state.nodes, node),
    removedIdentities: [...(state.removedIdentities ?? []), node.identity],
  };
}

function takesPart(shard: Shard, node: NodeId): boolean {
  return shard.owners.includes(node) || shard.move?.to === node;
}

/** Forgets the node's copy. If that leaves no owner, what a surplus copy holds is better than nothing. */
function strike(shard: Shard, node: NodeId, index: number): Shard {
  const still = withoutSurplus(takesPart(shard, node) ? abandonMove(shard, index) : shard, node);
  if (!still.owners.includes(node)) return still;
  const heir = still.owners.length === 1 ? still.surplus?.at(0) : undefined;
  if (heir === undefined) return withOwners(still, without(still.owners, node), index);
  const repairs = [{ node: heir, index, reason: `node ${node} was removed with the last whole copy` }];
  return { ...withOwners(withoutSurplus(still, heir), [heir], index), repairs };
}

function listShards(shards: readonly Shard[]): string {
  const ids = shards.slice(0, MAX_SHARDS_IN_REFUSAL).map((shard) => shard.id);
  const more = shards.length > ids.length ? ` and ${shards.length - ids.length} more` : '';
  return `${shards.length === 1 ? 'shard' : 'shards'} ${ids.join(', ')}${more}`;
}
