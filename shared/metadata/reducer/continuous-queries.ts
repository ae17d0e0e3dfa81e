import type { CommandOf } from '../commands.ts';
import { findDatabase } from '../lookup.ts';
import type { MetadataState } from '../state.ts';
import { editDatabase, named, refuse, replaced, requireDatabase, without } from './edit.ts';

export function createContinuousQuery(
  state: MetadataState,
  command: CommandOf<'createContinuousQuery'>,
): MetadataState {
  const { name, query, dueAt } = command;
  const database = requireDatabase(state, command.database);
  const existing = named(database.continuousQueries, name);
  if (existing) {
    return existing.query.toLowerCase() === query.toLowerCase() ? state : refuse('continuous query already exists');
  }
  return editDatabase(state, database, { continuousQueries: [...database.continuousQueries, { name, query, dueAt }] });
}

export function advanceContinuousQuery(
  state: MetadataState,
  { database: databaseName, name, from, dueAt }: CommandOf<'advanceContinuousQuery'>,
): MetadataState {
  const database = findDatabase(state, databaseName);
  const existing = database && named(database.continuousQueries, name);
  if (!database || !existing || existing.dueAt !== from) return state;
  const continuousQueries = replaced(database.continuousQueries, existing, { ...existing, dueAt });
  return editDatabase(state, database, { continuousQueries });
}

export function dropContinuousQuery(state: MetadataState, command: CommandOf<'dropContinuousQuery'>): MetadataState {
  const database = findDatabase(state, command.database);
  const existing = database && named(database.continuousQueries, command.name);
  if (!database || !existing) return state;
  return editDatabase(state, database, { continuousQueries: without(database.continuousQueries, existing) });
}
