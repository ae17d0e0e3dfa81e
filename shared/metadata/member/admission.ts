/** The rules for who may be a member, as pure functions. */
import { isDeepStrictEqual } from 'node:util';
import type { NodeId } from '../../ids.ts';
import { MembershipError } from '../errors.ts';
import { areForeign } from '../log/position.ts';
import { allShards, locateShard, type ShardLocation } from '../lookup.ts';
import type { Member, MemberProfile, MetadataState } from '../state.ts';
import type { SelfReport } from './protocol.ts';

type Claim = Pick<SelfReport, 'role' | 'member' | 'position'>;

/** The members that a directory not known to the cluster might stand for. */
export function predecessorsOf(members: readonly Member[], profile: MemberProfile, formerId?: NodeId): Member[] {
  if (formerId !== undefined) return members.filter((member) => member.id === formerId);
  const namesakes = members.filter((member) => member.name !== '' && member.name === profile.name);
  if (namesakes.length > 0) return namesakes;
  // Two members that were given different names are different members, whatever their addresses.
  return members.filter(
    (member) => member.httpAddress === profile.httpAddress && (member.name === '' || profile.name === ''),
  );
}

/** Why two processes cannot both run, if they cannot. */
export function describeRivalry(ours: Claim, theirs: Claim): string | undefined {
  if (areForeign(ours.position, theirs.position)) {
    return `this data directory belongs to cluster ${ours.position.clusterId}, but cluster ${theirs.position.clusterId} is running here`;
  }
  // Ids are comparable only within one epoch. The copy that is behind catches up, and is judged then.
  const isSameEpoch =
    ours.position.clusterId === theirs.position.clusterId && ours.position.epoch === theirs.position.epoch;
  return isSameEpoch && ours.member !== undefined && ours.member === theirs.member
    ? `${ours.role} ${ours.member} is already running in another process`
    : undefined;
}

function isSameShard(a: ShardLocation, b: ShardLocation): boolean {
  return (
    a.database.name === b.database.name &&
    a.policy.name === b.policy.name &&
    a.group.range.start === b.group.range.start &&
    a.shard.slot === b.shard.slot
  );
}

/** Throws if `next` gives another meaning to the id of a shard that `node` holds, as only a forked history can. */
export function checkShardsKeepTheirMeaning(current: MetadataState, next: MetadataState, node: NodeId): void {
  for (const held of allShards(current)) {
    const other = held.shard.owners.includes(node) ? locateShard(next, held.shard.id) : undefined;
    if (other && !isSameShard(held, other)) {
      throw new MembershipError(
        `the cluster's metadata has forked from this node's, and gives the id of its shard ${held.shard.id} to other data`,
      );
    }
  }
}

/**
 * Throws if `next` has another delete under an id that `current` has reached, or could come to have one. A data file
 * records the last id that it obeys, and would pass such a delete over.
 */
export function checkDeletesKeepTheirIds(current: MetadataState, next: MetadataState): void {
  const lastId = current.deletes.at(-1)?.id ?? 0;
  const versions = new Map(current.deletes.map(({ id, version }) => [id, version]));
  const stranger = next.deletes.find(
    ({ id, version }) => id <= lastId && !isDeepStrictEqual(versions.get(id), version),
  );
  if (stranger === undefined && next.lastIds.tombstone >= lastId) return;
  throw new MembershipError(
    `the cluster's metadata has forked from this node's, and reuses the id of its delete ${stranger?.id ?? lastId}`,
  );
}
