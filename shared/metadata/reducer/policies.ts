import type { PolicyId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { findDatabase } from '../lookup.ts';
import type { MetadataState, Policy, PolicySettings } from '../state.ts';
import {
  editDatabase,
  named,
  recordDrops,
  refuse,
  replaced,
  requireDatabase,
  requirePolicy,
  shardsOf,
  without,
} from './edit.ts';
import { checkName } from './names.ts';

const HOUR_NS = 3_600_000_000_000n;
const DAY_NS = 24n * HOUR_NS;
const MAX_DEFAULT_REPLICATION = 3;

export const POLICY_CONFLICT = 'retention policy conflicts with an existing policy';
const SHORTER_THAN_SHARD = 'retention policy duration must be greater than the shard duration';

function shardDurationFor(wantedNs: bigint, durationNs: bigint): bigint {
  if (wantedNs !== 0n) return wantedNs < HOUR_NS ? HOUR_NS : wantedNs;
  if (durationNs === 0n || durationNs >= 180n * DAY_NS) return 7n * DAY_NS;
  return durationNs >= 2n * DAY_NS ? DAY_NS : HOUR_NS;
}

/** What a policy gets that asks for none. */
export function defaultReplication(state: MetadataState): number {
  return Math.max(1, Math.min(MAX_DEFAULT_REPLICATION, state.nodes.filter((node) => !node.isPassive).length));
}

export function checkSettings({ durationNs = 0n, replication = 1 }: Partial<PolicySettings>): void {
  if (durationNs !== 0n && durationNs < HOUR_NS) refuse('retention policy duration must be at least 1h0m0s');
  if (replication < 1) refuse('replication factor must be greater than 0');
}

function checkShardFits(durationNs: bigint, shardDurationNs: bigint): void {
  if (durationNs !== 0n && durationNs < shardDurationNs) refuse(SHORTER_THAN_SHARD);
}

/** Fills in what `given` leaves out from `base`. A shard duration that is left out is chosen afresh. */
function complete(given: Partial<PolicySettings>, base: Omit<PolicySettings, 'shardDurationNs'>): PolicySettings {
  const durationNs = given.durationNs ?? base.durationNs;
  return {
    durationNs,
    shardDurationNs: shardDurationFor(given.shardDurationNs ?? 0n, durationNs),
    replication: given.replication ?? base.replication,
    futureLimitNs: given.futureLimitNs ?? base.futureLimitNs,
    pastLimitNs: given.pastLimitNs ?? base.pastLimitNs,
  };
}

function hasSettings(policy: Policy, settings: PolicySettings): boolean {
  return Object.entries(settings).every(([key, value]) => policy[key as keyof PolicySettings] === value);
}

/** Whether the policy is what CREATE DATABASE … WITH would accept as already there. */
export function satisfies(policy: Policy, given: Partial<PolicySettings>): boolean {
  return hasSettings(policy, complete(given, policy));
}

export function createPolicy(state: MetadataState, command: Omit<CommandOf<'createPolicy'>, 'kind'>): MetadataState {
  const { name, makeDefault } = command;
  checkName(name);
  checkSettings(command.settings);
  const replication = defaultReplication(state);
  const settings = complete(command.settings, { durationNs: 0n, replication, futureLimitNs: 0n, pastLimitNs: 0n });
  checkShardFits(settings.durationNs, settings.shardDurationNs);

  const database = requireDatabase(state, command.database);
  const existing = named(database.policies, name);
  if (existing) {
    if (!hasSettings(existing, settings)) refuse('retention policy already exists');
    return makeDefault && database.defaultPolicy !== name ? refuse(POLICY_CONFLICT) : state;
  }
  const id = (state.lastIds.policy + 1) as PolicyId;
  return editDatabase({ ...state, lastIds: { ...state.lastIds, policy: id } }, database, {
    policies: [...database.policies, { id, name, ...settings, groups: [], subscriptions: [] }],
    defaultPolicy: makeDefault ? name : database.defaultPolicy,
  });
}

export function alterPolicy(state: MetadataState, command: CommandOf<'alterPolicy'>): MetadataState {
  const { database, policy } = requirePolicy(state, command.database, command.name);
  checkSettings(command.settings);
  const shardDurationNs = command.settings.shardDurationNs ?? policy.shardDurationNs;
  const settings = complete({ ...command.settings, shardDurationNs }, policy);
  checkShardFits(settings.durationNs, settings.shardDurationNs);
  return editDatabase(state, database, {
    policies: replaced(database.policies, policy, { ...policy, ...settings }),
    defaultPolicy: command.makeDefault ? policy.name : database.defaultPolicy,
  });
}

export function dropPolicy(state: MetadataState, command: CommandOf<'dropPolicy'>): MetadataState {
  const database = findDatabase(state, command.database);
  const policy = database && named(database.policies, command.name);
  if (!database || !policy) return state;
  return recordDrops(editDatabase(state, database, { policies: without(database.policies, policy) }), shardsOf(policy));
}
