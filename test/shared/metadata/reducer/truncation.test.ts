import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planPrecreation } from '../../../../coordinator/duties/plans.ts';
import { groupAt, groupsOverlapping, writeRangeOf } from '../../../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../../../shared/metadata/state.ts';
import { HOUR, MINUTE } from '../../../../shared/time/duration.ts';
import { containsTime } from '../../../../shared/time/range.ts';
import { stateAfter } from '../../../support/metadata.ts';
import { alterPolicy, policyOf, stateWithDatabase, withGroups } from '../support.ts';

const HOURLY = stateWithDatabase(2, { shardDurationNs: HOUR });

function truncated(state: MetadataState, minute: number): MetadataState {
  return stateAfter(state, { kind: 'truncateShardGroups', at: BigInt(minute) * MINUTE });
}

function writeMinutes(state: MetadataState): number[][] {
  return policyOf(state)
    .groups.map(writeRangeOf)
    .map(({ start, end }) => [Number(start / MINUTE), Number(end / MINUTE)]);
}

test('a past group stays, a future one is cut at its start, and a cut is never moved later', () => {
  const cut = truncated(withGroups(HOURLY, 0n, HOUR, 2n * HOUR), 70);
  expect(writeMinutes(cut).join(' ')).toBe('0,60 60,70 120,120');
  expect(truncated(cut, 80).databases).toBe(cut.databases);
  expect(writeMinutes(withGroups(cut, 90n * MINUTE, 2n * HOUR)).join(' ')).toBe('0,60 60,70 70,120 120,120 120,180');
});

test('the group that follows a cut is created ahead of it', () => {
  const cut = truncated(withGroups(HOURLY, 0n), 10);
  expect(planPrecreation(cut, 9n * MINUTE, 30n * MINUTE)).toMatchObject([{ times: [10n * MINUTE] }]);
});

test('under any history each time is written to one group, and is read from every group that it was written to', () => {
  const step = fc.tuple(fc.constantFrom('write', 'write', 'cut', 'alter'), fc.nat(300));
  const check = (steps: [string, number][]): void => {
    let state = HOURLY;
    const written: [bigint, number | undefined][] = [];
    for (const [kind, minute] of steps) {
      const time = BigInt(minute) * MINUTE;
      if (kind === 'cut') state = truncated(state, minute);
      else if (kind === 'alter') state = stateAfter(state, alterPolicy('autogen', { shardDurationNs: HOUR + time }));
      else {
        state = withGroups(state, time);
        const takers = policyOf(state).groups.filter((group) => containsTime(writeRangeOf(group), time));
        expect(takers).toEqual([groupAt(policyOf(state), time)]);
        written.push([time, takers[0].id]);
      }
    }
    const edges = writeMinutes(state).flat();
    expect(edges).toEqual(edges.toSorted((a, b) => a - b));
    for (const [time, id] of written) {
      expect(groupsOverlapping(policyOf(state), { start: time, end: time + 1n }).map((group) => group.id)).toContain(
        id,
      );
    }
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 25, size: 'max' }), check), { seed: 1, numRuns: 150 });
});
