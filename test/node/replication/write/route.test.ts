import fc from 'fast-check';
import { expect, test } from 'vitest';
import { routeBatch } from '../../../../node/replication/write/route.ts';
import { WriteWindow } from '../../../../node/replication/write/write-window.ts';
import type { Batch } from '../../../../shared/batch/batch.ts';
import { writableGroupAt } from '../../../../shared/metadata/lookup.ts';
import type { MetadataState, Policy, PolicySettings } from '../../../../shared/metadata/state.ts';
import { hashKey } from '../../../../shared/series/key.ts';
import { DAY, HOUR, SECOND } from '../../../../shared/time/duration.ts';
import { ALL_TIME, containsTime, MAX_TIME, MIN_TIME } from '../../../../shared/time/range.ts';
import { rowsOf } from '../../../support/batches.ts';
import { stateAfter, stateWithNodes } from '../../../support/metadata.ts';
import { batchOf } from '../../../support/points.ts';

function stateWith(nodes: number, policy: Partial<PolicySettings>): MetadataState {
  return stateAfter(stateWithNodes(nodes), { kind: 'createDatabase', name: 'db', policy });
}

function policyOf(state: MetadataState): Policy {
  return state.databases[0].policies[0];
}

function batchAt(times: readonly bigint[]): Batch {
  return batchOf(
    times.map((time, row) => ({
      measurement: row % 3 === 0 ? 'cpu' : 'mem',
      tags: [{ key: 'host', value: `h${row % 7}` }],
      time,
      fields: [{ name: 'row', type: 'float', value: row }],
    })),
  );
}

const nearAnHour = fc
  .tuple(fc.bigInt(-3n, 3n), fc.oneof(fc.bigInt(-2n, 2n), fc.bigInt(-10n * SECOND, 10n * SECOND), fc.bigInt(0n, HOUR)))
  .map(([hours, offset]) => hours * HOUR + offset);
const anyTime = fc.oneof({ arbitrary: nearAnHour, weight: 10 }, fc.constantFrom(MIN_TIME, MAX_TIME));
const anyWindow = fc.oneof(fc.constant(ALL_TIME), fc.record({ start: nearAnHour, end: nearAnHour }));

test('every accepted row goes to the shard that a plain lookup gives, and no other row goes anywhere', () => {
  const check = (times: bigint[], accepted: typeof ALL_TIME): void => {
    let state = stateWith(5, { replication: 2, shardDurationNs: HOUR });
    const batch = batchAt(times);
    const first = routeBatch(batch, policyOf(state), accepted);
    if (first.kind === 'needsGroups') {
      state = stateAfter(state, { kind: 'createShardGroups', policy: policyOf(state).id, times: first.times });
      expect(policyOf(state).groups).toHaveLength(first.times.length);
    }
    const route = routeBatch(batch, policyOf(state), accepted);
    if (route.kind !== 'routed') throw new Error('groups are still missing');

    const expected = rowsOf(batch)
      .filter(({ time }) => containsTime(accepted, time))
      .map(({ key, time, fields }) => {
        const shards = writableGroupAt(policyOf(state), time)?.shards ?? [];
        return `${fields['row:float']} in ${shards[hashKey(Buffer.from(key)) % shards.length].id}`;
      });
    const actual = route.parts.flatMap((part) =>
      rowsOf(part.batch).map(({ fields }) => `${fields['row:float']} in ${part.shard.id}`),
    );
    expect(actual.sort()).toEqual(expected.sort());
    expect(route.isWhole).toBe(expected.length === times.length);
  };
  fc.assert(fc.property(fc.array(anyTime, { minLength: 1, maxLength: 40 }), anyWindow, check), { seed: 1 });
});

test('a batch that belongs in one shard is not copied', () => {
  const created = stateWith(3, {});
  const state = stateAfter(created, { kind: 'createShardGroups', policy: policyOf(created).id, times: [DAY] });
  const batch = batchAt([DAY, DAY + 1n, DAY + HOUR]);
  const route = routeBatch(batch, policyOf(state), ALL_TIME);
  expect(route.kind === 'routed' && route.parts.map((part) => part.batch === batch)).toEqual([true]);
});

test('rows older than the policy are reported in the words of InfluxDB 1.8', () => {
  const window = new WriteWindow(policyOf(stateWith(1, { durationNs: DAY })), 10n * DAY);
  expect(window.rejectionOf(batchAt([9n * DAY - 1n, 9n * DAY, 0n, MAX_TIME]))).toEqual({
    count: 2,
    reason: 'points beyond retention policy',
  });
});

test('rows outside the write limits are reported with the oldest and the newest', () => {
  const policy = policyOf(stateWith(1, { durationNs: 2n * DAY, pastLimitNs: HOUR, futureLimitNs: HOUR }));
  const now = 10n * DAY;
  expect(new WriteWindow(policy, now).rejectionOf(batchAt([0n, now - HOUR, now + HOUR, now + 2n * HOUR]))).toEqual({
    count: 2,
    reason:
      'dropped 1 points outside retention policy of duration 48h0m0s and 1 points outside write window ' +
      '(-1h0m0s to 1h0m0s) - oldest point cpu,host=h0 at 1970-01-01T00:00:00Z dropped because it violates a ' +
      'Retention Policy Lower Bound at 1970-01-09T00:00:00Z, newest point cpu,host=h3 at 1970-01-11T02:00:00Z ' +
      'dropped because it violates a Write Window Upper Bound at 1970-01-11T01:00:00Z',
  });
});
