import type { Command } from '../../../shared/metadata/commands.ts';
import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import type { MetadataState, Policy, PolicySettings } from '../../../shared/metadata/state.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import { formatRfc3339, parseRfc3339 } from '../../../shared/time/rfc3339.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

export function at(text: string): Timestamp {
  const time = parseRfc3339(text.includes('T') ? text : `${text}T00:00:00Z`);
  if (time === undefined) throw new Error(`not a time: ${text}`);
  return time;
}

export function createDatabase(name: string, policy?: Partial<PolicySettings> & { name?: string }): Command {
  return { kind: 'createDatabase', name, policy };
}

export function createPolicy(name: string, settings: Partial<PolicySettings>, makeDefault = false): Command {
  return { kind: 'createPolicy', database: 'db', name, settings, makeDefault };
}

export function alterPolicy(name: string, settings: Partial<PolicySettings>, makeDefault = false): Command {
  return { kind: 'alterPolicy', database: 'db', name, settings, makeDefault };
}

/** A cluster with the database `db`. */
export function stateWithDatabase(nodes = 1, settings?: Partial<PolicySettings>): MetadataState {
  return stateAfter(stateWithNodes(nodes), createDatabase('db', settings));
}

export function policyOf(state: MetadataState, name?: string, databaseName = 'db'): Policy {
  const database = findDatabase(state, databaseName);
  const policy = database && findPolicy(database, name);
  if (!policy) throw new Error(`no policy ${name} on ${databaseName}`);
  return policy;
}

export function createGroups(policy: Policy, ...times: readonly Timestamp[]): Command {
  return { kind: 'createShardGroups', policy: policy.id, times };
}

/** Adds groups to the default policy of `db`. */
export function withGroups(state: MetadataState, ...times: readonly Timestamp[]): MetadataState {
  return stateAfter(state, createGroups(policyOf(state), ...times));
}

export function rangesOf(policy: Policy): string[] {
  return policy.groups.map(({ range }) => `${formatRfc3339(range.start)} ${formatRfc3339(range.end)}`);
}
