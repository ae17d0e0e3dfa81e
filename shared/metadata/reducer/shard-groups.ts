import type { ShardGroupId, ShardId } from '../../ids.ts';
import { ALL_TIME, containsTime, type Timestamp } from '../../time/range.ts';
import type { CommandOf } from '../commands.ts';
import { expiryOf, groupAt, groupRangeAt, locatePolicy, locateShard, writeRangeOf } from '../lookup.ts';
import { eligibleNodes } from '../moves.ts';
import { firstIndexWhere } from '../sorted.ts';
import type { MetadataState, Shard, ShardGroup } from '../state.ts';
import { editPolicy, mapPolicies, recordDrops, refuse, replaced, without } from './edit.ts';
import { placeShards } from './placement.ts';

export function createShardGroups(state: MetadataState, command: CommandOf<'createShardGroups'>): MetadataState {
  const location = locatePolicy(state, command.policy) ?? refuse('retention policy not found');
  if (state.nodes.length === 0) refuse('no data node has joined the cluster');
  const eligible = eligibleNodes(state);
  // Where every node that is not draining is dead, writes can still go to those that drain.
  const nodes =
    eligible.length > 0 ? eligible : state.nodes.filter((node) => node.isDraining && !node.isDead && !node.isPassive);
  if (nodes.length === 0) refuse('no data node can take a shard');
  const { replication, shardDurationNs } = location.policy;
  const groups = [...location.policy.groups];
  const lastIds = { ...state.lastIds };

  /** Gives a new shard to each slot that has none. */
  const fill = (group: Omit<ShardGroup, 'slots'>, slots?: number): ShardGroup => {
    const owners = placeShards(nodes, replication, group.id - 1);
    const shardIn = (slot: number): Shard =>
      group.shards.find((shard) => shard.slot === slot) ?? {
        id: ++lastIds.shard as ShardId,
        slot,
        owners: owners[slot % owners.length],
        repairs: [],
      };
    const shards = Array.from({ length: slots ?? owners.length }, (_, slot) => shardIn(slot));
    return { ...group, slots: shards.length, shards };
  };

  for (const time of command.times) {
    if (!containsTime(ALL_TIME, time)) refuse(`time outside the supported range: ${time}`);
    const position = firstIndexWhere(groups, (group) => writeRangeOf(group).end > time);
    const existing = groupAt({ groups }, time);
    if (!existing) {
      const range = groupRangeAt({ groups, shardDurationNs }, time);
      groups.splice(position, 0, fill({ id: ++lastIds.group as ShardGroupId, range, shards: [] }));
    } else if (existing.shards.length < existing.slots) {
      groups[position] = fill(existing, existing.slots);
    }
  }
  return lastIds.shard === state.lastIds.shard ? state : editPolicy({ ...state, lastIds }, location, { groups });
}

/** Expiry is checked again here, since the policy may have been lengthened after the groups were chosen. */
export function expireShardGroups(state: MetadataState, command: CommandOf<'expireShardGroups'>): MetadataState {
  const chosen = new Set(command.groups);
  const dropped: Shard[] = [];
  const remaining = mapPolicies(state, (policy) => {
    const groups = policy.groups.filter((group) => {
      const expiry = chosen.has(group.id) ? expiryOf(policy, group) : undefined;
      if (expiry === undefined || expiry >= command.now) return true;
      dropped.push(...group.shards);
      return false;
    });
    return groups.length === policy.groups.length ? policy : { ...policy, groups };
  });
  return recordDrops(remaining, dropped);
}

export function truncateShardGroups(state: MetadataState, { at }: CommandOf<'truncateShardGroups'>): MetadataState {
  const cutOf = ({ range }: ShardGroup): Timestamp => (at > range.start ? at : range.start);
  const isCut = (group: ShardGroup): boolean => cutOf(group) < writeRangeOf(group).end;
  return mapPolicies(state, (policy) => {
    if (!policy.groups.some(isCut)) return policy;
    return {
      ...policy,
      groups: policy.groups.map((group) => (isCut(group) ? { ...group, truncatedAt: cutOf(group) } : group)),
    };
  });
}

export function dropShard(state: MetadataState, command: CommandOf<'dropShard'>): MetadataState {
  const location = locateShard(state, command.shard);
  if (!location) return state;
  const { policy, group, shard } = location;
  const shards = without(group.shards, shard);
  const groups =
    shards.length === 0 ? without(policy.groups, group) : replaced(policy.groups, group, { ...group, shards });
  return recordDrops(editPolicy(state, location, { groups }), [shard]);
}
