import { isDeepStrictEqual } from 'node:util';
import type { NodeId, ShardId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { locateShard } from '../lookup.ts';
import { deadNodes, dependsOn, eligibleNodes, hasSurplusOn } from '../moves.ts';
import type { MetadataState, Move, Shard } from '../state.ts';
import { editPolicy, mapShards, refuse, replaced } from './edit.ts';
import { abandonMove, pin, retireCopy, withOwners, withoutSurplus } from './owners.ts';
import { dropShard } from './shard-groups.ts';

function requireShard(state: MetadataState, id: ShardId): Shard {
  return locateShard(state, id)?.shard ?? refuse(`shard ${id} not found`);
}

/** Changes nothing if the shard has been dropped. */
function editShard(state: MetadataState, id: ShardId, change: (shard: Shard) => Shard): MetadataState {
  const location = locateShard(state, id);
  if (location === undefined) return state;
  const { policy, group, shard } = location;
  const shards = replaced(group.shards, shard, change(shard));
  return editPolicy(state, location, { groups: replaced(policy.groups, group, { ...group, shards }) });
}

function checkOwner(shard: Shard, node: NodeId): void {
  if (!shard.owners.includes(node)) refuse(`node ${node} does not own shard ${shard.id}`);
}

function checkStill(shard: Shard): void {
  if (shard.move !== undefined) refuse(`shard ${shard.id} is already being moved`);
}

/** Dead owners are given up first, since a move needs an answer from every owner. */
function begin(state: MetadataState, shard: Shard, order: Omit<Move, 'phase' | 'index'>): Shard {
  const { index } = state;
  const dead = deadNodes(state).filter((node) => shard.owners.includes(node));
  const living = dead.reduce((left, node) => retireCopy(left, node, index), shard);
  const from = order.from !== undefined && dead.includes(order.from) ? undefined : order.from;
  const move = { ...order, from, index };
  if (order.to !== undefined) return { ...withoutSurplus(living, order.to), move: { ...move, phase: 'copying' } };
  return from === undefined ? living : { ...living, move: { ...move, phase: 'switching' } };
}

export function beginMoves(state: MetadataState, { moves, startedAt }: CommandOf<'beginMoves'>): MetadataState {
  if (state.isRebalancePaused) return state;
  const orders = new Map(moves.map((order) => [order.shard, order]));
  const eligible = eligibleNodes(state).map((node) => node.id);
  const dead = deadNodes(state);
  return mapShards(state, (shard) => {
    const order = orders.get(shard.id);
    if (order === undefined || shard.move !== undefined || !isDeepStrictEqual(order.owners, shard.owners)) return shard;
    const { reason, from, to, source } = order;
    const lost = to === undefined && from !== undefined ? [...dead, from] : dead;
    if (dependsOn(shard, lost) || (to !== undefined && !eligible.includes(to))) return shard;
    return begin(state, shard, { reason, from, to, source, startedAt });
  });
}

function finish(shard: Shard, { reason }: Move): Shard {
  const still = { ...shard, move: undefined };
  return reason === 'operator' ? pin(still) : still;
}

/** Changes a move only if it is as the proposer saw it, so that a late or repeated proposal does nothing. */
function editMove(
  state: MetadataState,
  { shard: id, moveIndex }: { shard: ShardId; moveIndex: number },
  change: (shard: Shard, move: Move) => Shard,
): MetadataState {
  const move = locateShard(state, id)?.shard.move;
  return move?.index === moveIndex ? editShard(state, id, (shard) => change(shard, move)) : state;
}

export function advanceMove(state: MetadataState, command: CommandOf<'advanceMove'>): MetadataState {
  const { index } = state;
  return editMove(state, command, (shard, move) => {
    const { phase, from, to } = move;
    if (phase === 'copying' && to !== undefined) {
      return { ...withOwners(shard, [...shard.owners, to], index), move: { ...move, phase: 'verifying', index } };
    }
    if (from === undefined) return finish(shard, move);
    if (phase === 'verifying') return { ...shard, move: { ...move, phase: 'switching', index } };
    return finish(retireCopy(shard, from, index), move);
  });
}

export function rewindMove(state: MetadataState, command: CommandOf<'rewindMove'>): MetadataState {
  const { index } = state;
  return editMove(state, command, (shard, move) => {
    if (move.phase !== 'verifying') return shard;
    const owners = shard.owners.filter((node) => node !== move.to);
    return { ...withOwners(shard, owners, index), move: { ...move, phase: 'copying', index } };
  });
}

export function forgetSurplus(state: MetadataState, command: CommandOf<'forgetSurplus'>): MetadataState {
  const shard = locateShard(state, command.shard)?.shard;
  // Since the node looked, it may have been given the shard and lost it again.
  const isCurrent = shard !== undefined && shard.placedAt === command.placedAt && hasSurplusOn(shard, command.node);
  return isCurrent ? editShard(state, shard.id, () => withoutSurplus(shard, command.node)) : state;
}

export function copyShard(state: MetadataState, command: CommandOf<'copyShard'>): MetadataState {
  const { source, to, startedAt } = command;
  const shard = requireShard(state, command.shard);
  const destination = state.nodes.find((node) => node.id === to) ?? refuse(`data node ${to} not found`);
  checkStill(shard);
  checkOwner(shard, source);
  if (shard.owners.includes(to)) refuse(`node ${to} already owns shard ${shard.id}`);
  if (destination.isDraining) refuse(`node ${to} is being removed`);
  if (destination.isPassive) refuse(`node ${to} is passive, and so holds no shards`);
  const dead = deadNodes(state);
  for (const node of [source, to]) if (dead.includes(node)) refuse(`node ${node} is dead`);
  if (dependsOn(shard, dead)) refuse(`the only copy of shard ${shard.id} is on a dead node`);
  return editShard(state, shard.id, () => begin(state, shard, { reason: 'operator', to, source, startedAt }));
}

export function removeShardCopy(state: MetadataState, command: CommandOf<'removeShardCopy'>): MetadataState {
  const { node, startedAt } = command;
  const shard = requireShard(state, command.shard);
  checkOwner(shard, node);
  checkStill(shard);
  const isLast = dependsOn(shard, [node]);
  if (isLast && !command.force) refuse(`node ${node} has the last copy of shard ${shard.id}`);
  if (shard.owners.length === 1) return dropShard(state, { kind: 'dropShard', shard: shard.id });
  if (dependsOn(shard, [node, ...deadNodes(state)]) && !command.force) {
    refuse(`every other copy of shard ${shard.id} is on a dead node`);
  }
  const { index } = state;
  const move: Move = { reason: 'operator', from: node, startedAt, phase: 'switching', index };
  return editShard(state, shard.id, () =>
    command.isNodeDown || command.force ? pin(retireCopy(shard, node, index)) : { ...shard, move },
  );
}

export function cancelMove(state: MetadataState, command: CommandOf<'cancelMove'>): MetadataState {
  const shard = requireShard(state, command.shard);
  const { move } = shard;
  if (move === undefined || move.to !== command.to) {
    refuse(`shard ${shard.id} is not being ${command.to === undefined ? 'removed' : `copied to node ${command.to}`}`);
  }
  const still = abandonMove(shard, state.index);
  // The rebalancer would only start it again.
  return editShard(state, shard.id, () => (move.reason === 'operator' ? still : pin(still)));
}

export function unpinShards(state: MetadataState, { shards }: CommandOf<'unpinShards'>): MetadataState {
  const chosen = shards && new Set(shards.map((id) => requireShard(state, id).id));
  return mapShards(state, (shard) =>
    shard.pinnedCopies !== undefined && (chosen?.has(shard.id) ?? true) ? { ...shard, pinnedCopies: undefined } : shard,
  );
}

export function pauseRebalance(state: MetadataState, { isPaused }: CommandOf<'pauseRebalance'>): MetadataState {
  return { ...state, isRebalancePaused: isPaused || undefined };
}
