import { CommandRefusedError } from '../errors.ts';
import { addIds } from '../id-ranges.ts';
import { allPolicies, deleteApplies, findDatabase, groupsOverlapping, type PolicyLocation } from '../lookup.ts';
import type { Database, Delete, MetadataState, Policy, Shard } from '../state.ts';

export function refuse(message: string): never {
  throw new CommandRefusedError(message);
}

export function replaced<Item>(items: readonly Item[], old: Item, replacement: Item): Item[] {
  return items.map((item) => (item === old ? replacement : item));
}

export function without<Item>(items: readonly Item[], unwanted: Item): Item[] {
  return items.filter((item) => item !== unwanted);
}

export function named<Item extends { readonly name: string }>(items: readonly Item[], name: string): Item | undefined {
  return items.find((item) => item.name === name);
}

export function requireDatabase(state: MetadataState, name: string): Database {
  return findDatabase(state, name) ?? refuse(`database not found: ${name}`);
}

export function requirePolicy(state: MetadataState, databaseName: string, name: string): PolicyLocation {
  const database = requireDatabase(state, databaseName);
  return { database, policy: named(database.policies, name) ?? refuse(`retention policy not found: ${name}`) };
}

export function editDatabase(state: MetadataState, database: Database, changes: Partial<Database>): MetadataState {
  return { ...state, databases: replaced(state.databases, database, { ...database, ...changes }) };
}

export function editPolicy(state: MetadataState, at: PolicyLocation, changes: Partial<Policy>): MetadataState {
  const policies = replaced(at.database.policies, at.policy, { ...at.policy, ...changes });
  return editDatabase(state, at.database, { policies });
}

/** Like `map`, but gives back `items` itself if no item changed. */
function mapShared<Item>(items: readonly Item[], change: (item: Item) => Item): readonly Item[] {
  const changed = items.map(change);
  return changed.every((item, index) => item === items[index]) ? items : changed;
}

/** Like a spread, but gives back `object` itself if it already has `value`. */
function withShared<Holder, Key extends keyof Holder>(object: Holder, key: Key, value: Holder[Key]): Holder {
  return object[key] === value ? object : { ...object, [key]: value };
}

export function mapPolicies(state: MetadataState, change: (policy: Policy) => Policy): MetadataState {
  const changeDatabase = (database: Database): Database =>
    withShared(database, 'policies', mapShared(database.policies, change));
  return withShared(state, 'databases', mapShared(state.databases, changeDatabase));
}

export function mapShards(state: MetadataState, change: (shard: Shard) => Shard): MetadataState {
  return mapPolicies(state, (policy) => {
    const groups = mapShared(policy.groups, (group) => withShared(group, 'shards', mapShared(group.shards, change)));
    return withShared(policy, 'groups', groups);
  });
}

export function shardsOf(policy: Policy): Shard[] {
  return policy.groups.flatMap((group) => group.shards);
}

/** Whether the delete has any shard group left to apply to. */
export function hasTargets(state: MetadataState, entry: Delete): boolean {
  return allPolicies(state).some(
    ({ database, policy }) =>
      database.id === entry.database &&
      groupsOverlapping(policy, entry.range).some((group) => deleteApplies(entry, { database, policy, group })),
  );
}

/** Records that `shards`, already taken out of `state`, were dropped, and forgets the deletes left without a target. */
export function recordDrops(state: MetadataState, shards: readonly Shard[]): MetadataState {
  if (shards.length === 0) return state;
  const ids = shards.map((shard) => shard.id);
  const deletes = state.deletes.filter((entry) => hasTargets(state, entry));
  return {
    ...state,
    droppedShards: addIds(state.droppedShards, ids),
    deletes: deletes.length === state.deletes.length ? state.deletes : deletes,
  };
}
