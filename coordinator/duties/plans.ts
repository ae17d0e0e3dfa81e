/** What each background duty should propose, as pure functions of the state and the time. */
import type { Command } from '../../shared/metadata/commands.ts';
import { allPolicies, expiryOf, groupAt, groupRangeAt } from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { MAX_TIME, type Timestamp } from '../../shared/time/range.ts';

/** Keeps a command far below the largest that the log takes. */
const GROUPS_PER_COMMAND = 10_000;

/** Creates the groups that begin within `advanceNs`, for policies that have a group for `now`, and so are in use. */
export function planPrecreation(state: MetadataState, now: Timestamp, advanceNs: bigint): Command[] {
  return allPolicies(state).flatMap(({ policy }): Command[] => {
    const times: Timestamp[] = [];
    let time = groupAt(policy, now) && groupRangeAt(policy, now).end;
    while (time !== undefined && time < now + advanceNs && time <= MAX_TIME && times.length < GROUPS_PER_COMMAND) {
      if (!groupAt(policy, time)) times.push(time);
      time = groupRangeAt(policy, time).end;
    }
    return times.length === 0 ? [] : [{ kind: 'createShardGroups', policy: policy.id, times }];
  });
}

export function planRetention(state: MetadataState, now: Timestamp): Command[] {
  const expired = allPolicies(state).flatMap(({ policy }) =>
    policy.groups.filter((group) => (expiryOf(policy, group) ?? now) < now).map((group) => group.id),
  );
  const commands: Command[] = [];
  for (let start = 0; start < expired.length; start += GROUPS_PER_COMMAND) {
    commands.push({ kind: 'expireShardGroups', groups: expired.slice(start, start + GROUPS_PER_COMMAND), now });
  }
  return commands;
}
