/** Merges what a restore brings into the state, and refuses to put it where there is data. */
import type { Restore, RestoredDatabase, RestoredGroup, RestoredPolicy } from '../../backup/pending.ts';
import type { ShardGroupId } from '../../ids.ts';
import { containsTime, isEmptyRange } from '../../time/range.ts';
import { findDatabase, findUser, writeRangeOf } from '../lookup.ts';
import type { MetadataState, Policy, ShardGroup, User } from '../state.ts';
import { addDatabase } from './databases.ts';
import { editDatabase, editPolicy, named, refuse, replaced, requireDatabase, requirePolicy } from './edit.ts';
import { checkName } from './names.ts';
import { alterPolicy, createPolicy } from './policies.ts';

type PolicyName = Pick<RestoredGroup, 'database' | 'policy'>;

export function withRestored(state: MetadataState, restore: Restore): MetadataState {
  const groups = new Map<string, RestoredGroup[]>();
  for (const group of restore.groups) {
    const ofPolicy = groups.get(keyOf(group)) ?? [];
    ofPolicy.push(group);
    groups.set(keyOf(group), ofPolicy);
  }
  const withDatabases = restore.databases.reduce((next, database) => restoreDatabase(next, database, groups), state);
  return restore.users.reduce((next, user) => restoreUser(next, user, restore.addsUsers), withDatabases);
}

/** A policy that holds data keeps its settings. */
export function replicationOf(state: MetadataState, restore: Restore, name: PolicyName): number {
  const restored = named(named(restore.databases, name.database)?.policies ?? [], name.policy);
  if (!restored) refuse(`retention policy not found: ${name.policy}`);
  const existing = named(findDatabase(state, name.database)?.policies ?? [], name.policy);
  return (existing && holdsData(existing) ? existing : restored).replication;
}

/** No name has a slash. */
function keyOf({ database, policy }: PolicyName): string {
  return `${database}/${policy}`;
}

function holdsData(policy: Policy): boolean {
  return policy.groups.length > 0;
}

function restoreDatabase(
  state: MetadataState,
  restored: RestoredDatabase,
  groups: ReadonlyMap<string, readonly RestoredGroup[]>,
): MetadataState {
  const { name, scope } = restored;
  checkName(name);
  const existing = findDatabase(state, name);
  const isInUse = existing?.policies.some(holdsData) ?? false;
  if (isInUse && scope === 'database') refuse(`database already exists: ${name}`);
  let next = existing ? state : addDatabase(state, name);
  for (const policy of restored.policies) {
    const policyName = { database: name, policy: policy.name };
    next = addGroups(restorePolicy(next, restored, policy), policyName, groups.get(keyOf(policyName)) ?? []);
  }
  if (isInUse && scope !== 'metadata') return next;

  const database = requireDatabase(next, name);
  const kept = database.continuousQueries.filter(
    (query) => scope !== 'metadata' || !named(restored.continuousQueries, query.name),
  );
  return editDatabase(next, database, {
    defaultPolicy: restored.defaultPolicy || database.defaultPolicy || (restored.policies.at(0)?.name ?? ''),
    continuousQueries: [...kept, ...restored.continuousQueries.filter((query) => !named(kept, query.name))],
  });
}

function restorePolicy(
  state: MetadataState,
  { name: database, scope }: RestoredDatabase,
  { name, ...settings }: RestoredPolicy,
): MetadataState {
  const command = { database, name, settings, makeDefault: false };
  const existing = named(requireDatabase(state, database).policies, name);
  if (!existing) return createPolicy(state, command);
  if (!holdsData(existing) || scope === 'metadata') return alterPolicy(state, { kind: 'alterPolicy', ...command });
  return scope === 'shard' ? state : refuse(`retention policy already exists: ${database}.${name}`);
}

/** Groups get their ids only now, so that no delete that came before the commit applies to them. */
function addGroups(state: MetadataState, name: PolicyName, restored: readonly RestoredGroup[]): MetadataState {
  if (restored.length === 0) return state;
  const location = requirePolicy(state, name.database, name.policy);
  let lastId = state.lastIds.group;
  const added = restored.map(
    ({ database: _database, policy: _policy, ...group }): ShardGroup => ({ ...group, id: ++lastId as ShardGroupId }),
  );
  const existing = location.policy.groups;
  const groups = [...existing, ...added].sort(
    (a, b) => Number(a.range.start - b.range.start) || Number(writeRangeOf(a).end - writeRangeOf(b).end),
  );
  const isOutOfOrder = added.some(({ range }, index) => index > 0 && range.start < writeRangeOf(added[index - 1]).end);
  if (isOutOfOrder || added.some((group) => existing.some((other) => collides(group, other)))) {
    refuse(`a shard group for that time already exists in ${name.database}.${name.policy}`);
  }
  return editPolicy({ ...state, lastIds: { ...state.lastIds, group: lastId } }, location, { groups });
}

/** A truncated group shares the time after its cut with the groups that continue it, and so only the rest counts. */
function collides(restored: ShardGroup, existing: ShardGroup): boolean {
  const [wanted, taken] = [writeRangeOf(restored), writeRangeOf(existing)];
  // One that was cut before it began still holds points, and may be the very group that was backed up.
  if (isEmptyRange(taken)) return wanted.start === taken.start || containsTime(wanted, taken.start);
  return wanted.start < taken.end && taken.start < wanted.end;
}

/** An existing user is never overwritten, so whoever runs the restore cannot be locked out by it. */
function restoreUser(state: MetadataState, restored: User, mayAdd: boolean): MetadataState {
  const existing = findUser(state, restored.name);
  if (!existing) return mayAdd ? { ...state, users: [...state.users, restored] } : state;
  const gained = restored.grants.filter(({ database }) => !existing.grants.some((held) => held.database === database));
  return { ...state, users: replaced(state.users, existing, { ...existing, grants: [...existing.grants, ...gained] }) };
}
