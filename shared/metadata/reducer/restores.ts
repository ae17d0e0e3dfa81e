/** The life of a restore. Until it is committed it only holds shard ids, and nothing else in the state knows of it. */
import { findRestore, pendingShards, RESTORE_IS_OVER, type Restore, type WantedShard } from '../../backup/pending.ts';
import type { NodeId, ShardId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { findMember } from '../lookup.ts';
import type { MetadataState, Shard } from '../state.ts';
import { recordDrops, refuse, replaced, without } from './edit.ts';
import { placeShards } from './placement.ts';
import { replicationOf, withRestored } from './restored.ts';

const MAX_RESTORES = 64;

function requireRestore(state: MetadataState, id: string): Restore {
  return findRestore(state, id) ?? refuse(RESTORE_IS_OVER);
}

function editRestore(state: MetadataState, restore: Restore, changes: Partial<Restore>): MetadataState {
  return { ...state, restores: replaced(state.restores ?? [], restore, { ...restore, ...changes }) };
}

/** The state as a commit would leave it. It refuses whatever would stop one. */
function committed(state: MetadataState, restore: Restore): MetadataState {
  for (const { id, incarnation } of restore.nodes) {
    if (findMember(state, id)?.incarnation !== incarnation) refuse(`node ${id} was removed or lost its disk`);
  }
  return withRestored(state, restore);
}

export function beginRestore(state: MetadataState, { id, plan, nodes }: CommandOf<'beginRestore'>): MetadataState {
  const others = state.restores ?? [];
  if (findRestore(state, id)) refuse('the restore has already begun');
  if (others.filter((other) => !other.isCommitted).length >= MAX_RESTORES) {
    refuse(`${MAX_RESTORES} restores are already under way`);
  }
  const members = state.nodes.filter((node) => nodes.includes(node.id));
  if (members.length === 0) refuse('no data node is up');
  const restore: Restore = {
    ...plan,
    id,
    renewals: 0,
    isCommitted: false,
    nodes: members.map(({ id, incarnation }) => ({ id, incarnation })),
    groups: [],
  };
  committed(state, restore);
  return { ...state, restores: [...others, restore] };
}

/** Gives each shard an id and owners. Groups keep their slots, so shards are dealt round the layout of a new group. */
export function extendRestore(state: MetadataState, command: CommandOf<'extendRestore'>): MetadataState {
  const restore = requireRestore(state, command.id);
  if (restore.isCommitted) refuse('the restore is complete');
  const members = restore.nodes.map(({ id }) => findMember(state, id) ?? refuse(`node ${id} was removed`));
  const layouts = new Map<number, NodeId[][]>();
  let lastId = state.lastIds.shard;
  const place = ({ slot, id }: WantedShard, replication: number): Shard => {
    if (id !== undefined && id <= lastId) refuse(`shard ids are never reused: choose one above ${lastId}`);
    lastId = id ?? lastId + 1;
    const layout = layouts.get(replication) ?? placeShards(members, replication, 0);
    layouts.set(replication, layout);
    return { id: lastId as ShardId, slot, owners: layout[lastId % layout.length], repairs: [] };
  };
  const groups = command.groups.map((group) => {
    const replication = replicationOf(state, restore, group);
    return { ...group, shards: group.shards.map((shard) => place(shard, replication)) };
  });
  return editRestore({ ...state, lastIds: { ...state.lastIds, shard: lastId } }, restore, {
    groups: [...restore.groups, ...groups],
    renewals: restore.renewals + 1,
  });
}

/** It refuses as a commit would, so that a long restore learns early that it cannot succeed. */
export function renewRestore(state: MetadataState, { id }: CommandOf<'renewRestore'>): MetadataState {
  const restore = requireRestore(state, id);
  if (restore.isCommitted) return state;
  committed(state, restore);
  return editRestore(state, restore, { renewals: restore.renewals + 1 });
}

export function commitRestore(state: MetadataState, { id }: CommandOf<'commitRestore'>): MetadataState {
  const restore = requireRestore(state, id);
  if (restore.isCommitted) return state;
  const emptied = { databases: [], users: [], nodes: [], groups: [] };
  const renewals = restore.renewals + 1;
  return editRestore(committed(state, restore), restore, { ...emptied, isCommitted: true, renewals });
}

export function endRestore(state: MetadataState, { id, renewals }: CommandOf<'endRestore'>): MetadataState {
  const restore = findRestore(state, id);
  if (!restore || (renewals !== undefined && renewals !== restore.renewals)) return state;
  const restores = without(state.restores ?? [], restore);
  return recordDrops({ ...state, restores }, [...pendingShards(restore).values()]);
}
