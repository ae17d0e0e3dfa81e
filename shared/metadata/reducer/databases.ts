import type { DatabaseId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { findDatabase } from '../lookup.ts';
import type { Database, MetadataState } from '../state.ts';
import { named, recordDrops, refuse, shardsOf, without } from './edit.ts';
import { checkName } from './names.ts';
import { checkSettings, createPolicy, POLICY_CONFLICT, satisfies } from './policies.ts';

const DEFAULT_POLICY_NAME = 'autogen';

export function addDatabase(state: MetadataState, name: string): MetadataState {
  const id = (state.lastIds.database + 1) as DatabaseId;
  const database: Database = { id, name, defaultPolicy: '', policies: [], continuousQueries: [] };
  return { ...state, databases: [...state.databases, database], lastIds: { ...state.lastIds, database: id } };
}

export function createDatabase(state: MetadataState, command: CommandOf<'createDatabase'>): MetadataState {
  checkName(command.name);
  const existing = findDatabase(state, command.name);
  if (existing && !command.policy) return state;

  const settings = command.policy ?? {};
  const name = settings.name || DEFAULT_POLICY_NAME;
  checkName(name);
  checkSettings(settings);
  if (existing && existing.policies.length > 0) {
    const policy = named(existing.policies, name);
    return policy && satisfies(policy, settings) && existing.defaultPolicy === name ? state : refuse(POLICY_CONFLICT);
  }
  const withDatabase = existing ? state : addDatabase(state, command.name);
  return createPolicy(withDatabase, { database: command.name, name, settings, makeDefault: true });
}

export function dropDatabase(state: MetadataState, { name }: CommandOf<'dropDatabase'>): MetadataState {
  const database = findDatabase(state, name);
  if (!database) return state;
  const users = state.users.map((user) => {
    const grant = user.grants.find((candidate) => candidate.database === name);
    return grant ? { ...user, grants: without(user.grants, grant) } : user;
  });
  const databases = without(state.databases, database);
  return recordDrops({ ...state, databases, users }, database.policies.flatMap(shardsOf));
}
