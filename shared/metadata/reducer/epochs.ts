import type { CommandOf } from '../commands.ts';
import type { MetadataState } from '../state.ts';

/** More of each id than the entries missing from the best reachable copy can plausibly have given out. */
const SKIPPED_IDS = 100_000;
const SKIPPED_MEMBER_IDS = 100;

export function beginEpoch(state: MetadataState, command: CommandOf<'beginEpoch'>): MetadataState {
  const begun = { ...state, clusterId: command.clusterId, epoch: command.epoch };
  if (!command.skipIds) return begun;
  const { member, database, policy, group, shard, tombstone } = state.lastIds;
  const lastIds = {
    member: member + SKIPPED_MEMBER_IDS,
    database: database + SKIPPED_IDS,
    policy: policy + SKIPPED_IDS,
    group: group + SKIPPED_IDS,
    shard: shard + SKIPPED_IDS,
    tombstone: tombstone + SKIPPED_IDS,
  };
  return { ...begun, lastIds };
}
