import type { NodeId, PolicyId, ShardId } from '../ids.ts';
import { ALL_TIME, floorTime, intersect, overlaps, type TimeRange, type Timestamp } from '../time/range.ts';
import type { Tombstone } from '../tombstone.ts';
import { hasId } from './id-ranges.ts';
import { type ShardAddress, shardIndexOf } from './shard-index.ts';
import { firstIndexWhere } from './sorted.ts';
import type {
  Database,
  Delete,
  Member,
  MetadataState,
  Outcome,
  Policy,
  Role,
  Shard,
  ShardGroup,
  User,
} from './state.ts';

export interface PolicyLocation {
  readonly database: Database;
  readonly policy: Policy;
}

export interface GroupLocation extends PolicyLocation {
  readonly group: ShardGroup;
}

export interface ShardLocation extends GroupLocation {
  readonly shard: Shard;
}

/** InfluxDB aligns groups to the year 1, which is why weeks begin on Monday. */
const YEAR_ONE_TO_EPOCH_NS = 62_135_596_800n * 1_000_000_000n;

/** Derives a value from a state's databases on first use, and keeps it for as long as they are unchanged. */
function derived<Value>(derive: (databases: readonly Database[]) => Value): (state: MetadataState) => Value {
  const cache = new WeakMap<readonly Database[], Value>();
  return ({ databases }) => {
    const known = cache.get(databases);
    if (known !== undefined) return known;
    const value = derive(databases);
    cache.set(databases, value);
    return value;
  };
}

const databasesByName = derived((databases) => new Map(databases.map((database) => [database.name, database])));

const policiesById = derived((databases) => {
  const policies = new Map<PolicyId, PolicyLocation>();
  for (const database of databases)
    for (const policy of database.policies) policies.set(policy.id, { database, policy });
  return policies;
});

export function findDatabase(state: MetadataState, name: string): Database | undefined {
  return databasesByName(state).get(name);
}

/** An empty or absent name means the database's default policy. */
export function findPolicy(database: Database, name?: string): Policy | undefined {
  const wanted = name || database.defaultPolicy;
  return database.policies.find((policy) => policy.name === wanted);
}

export function locatePolicy(state: MetadataState, id: PolicyId): PolicyLocation | undefined {
  return policiesById(state).get(id);
}

export function locateShard(state: MetadataState, id: ShardId): ShardLocation | undefined {
  const index = shardIndexOf(state);
  const found = shardAt(state, id, index.addresses.get(id));
  if (found !== undefined || isShardDropped(state, id)) return found;
  index.update(state);
  return shardAt(state, id, index.addresses.get(id));
}

function shardAt(state: MetadataState, id: ShardId, address: ShardAddress | undefined): ShardLocation | undefined {
  const location = address && locatePolicy(state, address.policy);
  const group = address && location?.policy.groups.at(address.groupPosition);
  const shard = group?.shards.find((candidate) => candidate.id === id);
  return location && group && shard && { database: location.database, policy: location.policy, group, shard };
}

/** Every policy, by database. */
export function allPolicies(state: MetadataState): PolicyLocation[] {
  return [...policiesById(state).values()];
}

/** Every shard, by database, policy, time and slot. */
export function allShards(state: MetadataState): ShardLocation[] {
  return shardsWhere(state, () => true);
}

/** In the order of `allShards`. */
export function shardsWhere(state: MetadataState, isWanted: (shard: Shard) => boolean): ShardLocation[] {
  const found: ShardLocation[] = [];
  for (const { database, policy } of policiesById(state).values()) {
    for (const group of policy.groups) {
      for (const shard of group.shards) if (isWanted(shard)) found.push({ database, policy, group, shard });
    }
  }
  return found;
}

export function membersOf(state: MetadataState, role: Role): readonly Member[] {
  return role === 'node' ? state.nodes : state.coordinators;
}

/** A data node or a coordinator. */
export function findMember(state: MetadataState, id: NodeId): Member | undefined {
  return state.nodes.find((node) => node.id === id) ?? state.coordinators.find((member) => member.id === id);
}

/** Those of its labels that come from its own settings. */
export function configuredLabels({ labels, assignedLabels = [] }: Member): Member['labels'] {
  return labels.filter(({ key }) => !assignedLabels.includes(key));
}

export function findUser(state: MetadataState, name: string): User | undefined {
  return state.users.find((user) => user.name === name);
}

/** The groups that may hold points of `range`, in the order of their starts. */
export function groupsOverlapping(policy: Pick<Policy, 'groups'>, range: TimeRange): readonly ShardGroup[] {
  if (range.start >= range.end) return [];
  const end = firstIndexWhere(policy.groups, (group) => group.range.start >= range.end);
  // A truncated group may end later than those that follow it.
  return policy.groups.slice(0, end).filter((group) => group.range.end > range.start);
}

/** The times whose new points go to the group. Empty if it was truncated before it began. */
export function writeRangeOf({ range, truncatedAt }: ShardGroup): TimeRange {
  return truncatedAt === undefined ? range : { start: range.start, end: truncatedAt };
}

/** The group in whose `writeRangeOf` the time lies. */
export function groupAt(policy: Pick<Policy, 'groups'>, time: Timestamp): ShardGroup | undefined {
  const group = policy.groups.at(firstIndexWhere(policy.groups, (each) => writeRangeOf(each).end > time));
  return group && group.range.start <= time ? group : undefined;
}

/**
 * The group that takes points at `time`, in which a series goes to `shards[hashKey(key) % shards.length]`.
 * Undefined if `createShardGroups` must be proposed first.
 */
export function writableGroupAt(policy: Policy, time: Timestamp): ShardGroup | undefined {
  const group = groupAt(policy, time);
  return group && group.shards.length === group.slots ? group : undefined;
}

/** The `writeRangeOf` the group that takes `time`, or of the one that would be created for it. */
export function groupRangeAt(policy: Pick<Policy, 'groups' | 'shardDurationNs'>, time: Timestamp): TimeRange {
  const next = firstIndexWhere(policy.groups, (group) => writeRangeOf(group).end > time);
  const following = next < policy.groups.length ? writeRangeOf(policy.groups[next]) : undefined;
  if (following && following.start <= time) return following;
  const start = floorTime(time + YEAR_ONE_TO_EPOCH_NS, policy.shardDurationNs) - YEAR_ONE_TO_EPOCH_NS;
  // Neighbours made under another shard duration may reach into the aligned range.
  const free = {
    start: next > 0 ? writeRangeOf(policy.groups[next - 1]).end : ALL_TIME.start,
    end: following?.start ?? ALL_TIME.end,
  };
  return intersect({ start, end: start + policy.shardDurationNs }, free);
}

/** When retention may drop the group; undefined if the policy keeps data for ever. */
export function expiryOf(policy: Policy, group: ShardGroup): Timestamp | undefined {
  return policy.durationNs === 0n ? undefined : group.range.end + policy.durationNs;
}

export function deleteApplies(entry: Delete, { database, policy, group }: GroupLocation): boolean {
  const inScope = entry.database === database.id && (entry.policy === undefined || entry.policy === policy.id);
  return inScope && group.id <= entry.lastGroup && overlaps(entry.range, group.range);
}

/** By ascending id. A tombstone leaves this list only when a later one hides all that it did. */
export function tombstonesOf(state: MetadataState, shard: ShardId): readonly Tombstone[] {
  const location = locateShard(state, shard);
  return location ? state.deletes.filter((entry) => deleteApplies(entry, location)) : [];
}

/** Whether the shard was dropped, alone or with its group, policy or database. An unknown shard was not. */
export function isShardDropped(state: MetadataState, shard: ShardId): boolean {
  return hasId(state.droppedShards, shard);
}

export function needsRepair(shard: Shard, node: NodeId): boolean {
  return shard.repairs.some((mark) => mark.node === node);
}

export function findOutcome(state: MetadataState, proposalId: string): Outcome | undefined {
  return state.outcomes.findLast((outcome) => outcome.id === proposalId);
}
