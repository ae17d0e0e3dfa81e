import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';
import type { Command, DeleteRequest } from '../../../../shared/metadata/commands.ts';
import {
  allShards,
  groupsOverlapping,
  isShardDropped,
  locateShard,
  tombstonesOf,
  writableGroupAt,
} from '../../../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../../../shared/metadata/state.ts';
import { ALL_SERIES, type SeriesFilter } from '../../../../shared/series/filter.ts';
import { DAY, HOUR, MINUTE } from '../../../../shared/time/duration.ts';
import { ALL_TIME, MAX_TIME, MIN_TIME, overlaps } from '../../../../shared/time/range.ts';
import { stateAfter } from '../../../support/metadata.ts';
import {
  alterPolicy,
  at,
  createDatabase,
  createGroups,
  createPolicy,
  policyOf,
  rangesOf,
  stateWithDatabase,
  withGroups,
} from '../support.ts';

const dropShard = (id: number): Command => ({ kind: 'dropShard', shard: id as ShardId });
const shardIds = (state: MetadataState): number[] => allShards(state).map(({ shard }) => shard.id);

describe('shard groups', () => {
  const times = [MIN_TIME, MAX_TIME, -1n, 1_700_000_000_000_000_000n];

  test('weeks begin on Monday, and end at the limits of time', () => {
    expect(rangesOf(policyOf(withGroups(stateWithDatabase(), ...times)))).toEqual([
      '1677-09-21T00:12:43.145224194Z 1677-09-27T00:00:00Z',
      '1969-12-29T00:00:00Z 1970-01-05T00:00:00Z',
      '2023-11-13T00:00:00Z 2023-11-20T00:00:00Z',
      '2262-04-07T00:00:00Z 2262-04-11T23:47:16.854775807Z',
    ]);
  });

  test('an odd duration is aligned as InfluxDB aligns it', () => {
    expect(rangesOf(policyOf(withGroups(stateWithDatabase(1, { shardDurationNs: 11n * HOUR }), ...times)))).toEqual([
      '1677-09-21T00:12:43.145224194Z 1677-09-21T08:00:00Z',
      '1969-12-31T16:00:00Z 1970-01-01T03:00:00Z',
      '2023-11-14T22:00:00Z 2023-11-15T09:00:00Z',
      '2262-04-11T22:00:00Z 2262-04-11T23:47:16.854775807Z',
    ]);
  });

  test('a longer shard duration fills in around the older groups', () => {
    const daily = withGroups(stateWithDatabase(1, { shardDurationNs: DAY }), at('2024-01-03'));
    const weekly = stateAfter(daily, alterPolicy('autogen', { shardDurationNs: 7n * DAY }));
    expect(rangesOf(policyOf(withGroups(weekly, at('2024-01-02'), at('2024-01-05'), at('2024-01-06'))))).toEqual([
      '2024-01-01T00:00:00Z 2024-01-03T00:00:00Z',
      '2024-01-03T00:00:00Z 2024-01-04T00:00:00Z',
      '2024-01-04T00:00:00Z 2024-01-08T00:00:00Z',
    ]);
  });

  test('none is made without a node, a policy or a possible time', () => {
    expect(() => withGroups(stateWithDatabase(0), 0n)).toThrow('no data node has joined');
    expect(() => withGroups(stateWithDatabase(), MAX_TIME + 1n)).toThrow('outside the supported range');
    const state = stateWithDatabase();
    const drop: Command = { kind: 'dropDatabase', name: 'db' };
    expect(() => stateAfter(state, drop, createDatabase('db'), createGroups(policyOf(state), 0n))).toThrow('not found');
  });

  test('under any history groups never overlap, and each shard id is live or dropped, never both', () => {
    const time = fc.integer({ min: -6000, max: 6000 }).map((minutes) => BigInt(minutes) * MINUTE);
    const step = fc.oneof(
      fc.record({ times: fc.array(time, { maxLength: 5 }) }),
      fc.record({ minutes: fc.integer({ min: 60, max: 3000 }), replication: fc.integer({ min: 1, max: 5 }) }),
      fc.record({ drop: fc.integer({ min: 1, max: 30 }) }),
    );
    const property = fc.property(fc.array(step, { maxLength: 25 }), time, time, (steps, start, end) => {
      let state = stateWithDatabase(4, { shardDurationNs: HOUR });
      for (const next of steps) {
        if ('times' in next) {
          state = withGroups(state, ...next.times);
          for (const wanted of next.times) expect(writableGroupAt(policyOf(state), wanted)).toBeDefined();
        } else if ('drop' in next) {
          state = stateAfter(state, dropShard(next.drop));
        } else {
          const settings = { shardDurationNs: BigInt(next.minutes) * MINUTE, replication: next.replication };
          state = stateAfter(state, alterPolicy('autogen', settings));
        }
      }
      const { groups } = policyOf(state);
      expect(groups.every(({ range }, index) => index === 0 || groups[index - 1].range.end <= range.start)).toBe(true);
      expect(groupsOverlapping({ groups }, { start, end })).toEqual(
        groups.filter(({ range }) => overlaps(range, { start, end })),
      );
      for (let id = 1 as ShardId; id <= state.lastIds.shard; id++) {
        expect(isShardDropped(state, id)).toBe(locateShard(state, id) === undefined);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe('drops', () => {
  test('a write after DROP SHARD refills the slot under a new id, and leaves the other shards be', () => {
    const dropped = stateAfter(withGroups(stateWithDatabase(3, { replication: 1 }), 0n), dropShard(2));
    expect(shardIds(dropped)).toEqual([1, 3]);
    expect(writableGroupAt(policyOf(dropped), 0n)).toBeUndefined();
    expect(shardIds(withGroups(dropped, 0n))).toEqual([1, 4, 3]);
    expect(policyOf(stateAfter(dropped, dropShard(1), dropShard(3))).groups).toEqual([]);
  });

  test('a shard that was never known is not dropped', () => {
    expect(isShardDropped(stateAfter(stateWithDatabase(), dropShard(7)), 7 as ShardId)).toBe(false);
  });

  test('twelve thousand dropped shards are one record', () => {
    const hours = Array.from({ length: 4000 }, (_, hour) => BigInt(hour) * HOUR);
    const state = withGroups(stateWithDatabase(3, { shardDurationNs: HOUR, replication: 2 }), ...hours);
    expect(stateAfter(state, { kind: 'dropDatabase', name: 'db' }).droppedShards).toEqual([[1, 12_000]]);
  });

  test('expiry spares a group whose policy was lengthened after it was chosen', () => {
    const state = withGroups(stateWithDatabase(1, { durationNs: HOUR }), 0n, HOUR);
    const groups = policyOf(state).groups.map(({ id }) => id);
    const expire: Command = { kind: 'expireShardGroups', groups, now: 2n * HOUR + 1n };
    expect(stateAfter(state, expire).droppedShards).toEqual([[1, 1]]);
    expect(shardIds(stateAfter(state, alterPolicy('autogen', { durationNs: 0n }), expire))).toEqual([1, 2]);
  });
});

describe('deletes', () => {
  const host = (name: string): SeriesFilter => ({ kind: 'oneOf', key: 'host', values: [name], negated: false });
  const remove = (micros: number, request: Partial<DeleteRequest> = {}): Command => ({
    kind: 'delete',
    ...{ database: 'db', series: host('a'), range: ALL_TIME, ...request },
    version: { micros, node: 1 as NodeId },
  });
  const tombstoneIds = (state: MetadataState): number[][] =>
    allShards(state).map(({ shard }) => tombstonesOf(state, shard.id).map(({ id }) => id));

  const hourly = withGroups(stateWithDatabase(1, { shardDurationNs: HOUR }), 0n, HOUR);
  const extended = stateAfter(hourly, createPolicy('other', {}), createDatabase('elsewhere'));
  const base = stateAfter(
    extended,
    createGroups(policyOf(extended, 'other'), 0n),
    createGroups(policyOf(extended, 'autogen', 'elsewhere'), 0n),
  );

  test('apply to the groups in their database, policy and range that existed at the time', () => {
    const state = stateAfter(base, remove(1), remove(2, { policy: 'autogen', range: { start: HOUR, end: DAY } }));
    expect(tombstoneIds(withGroups(state, 2n * HOUR))).toEqual([[1], [1, 2], [], [1], []]);
  });

  test('are forgotten with their last group, and not kept if they have none', () => {
    const state = stateAfter(base, remove(1, { policy: 'autogen' }), dropShard(1));
    expect(state.deletes).toHaveLength(1);
    expect(stateAfter(state, dropShard(2)).deletes).toEqual([]);
    expect(stateAfter(base, remove(1, { range: { start: -DAY * 30n, end: -DAY * 20n } })).deletes).toEqual([]);
  });

  test.each<[string, Command, number[]]>([
    ['the same series', remove(20), [2]],
    ['all series', remove(20, { series: ALL_SERIES }), [2]],
    ['other series', remove(20, { series: host('b') }), [1, 2]],
    ['a lower version', remove(5), [1, 2]],
    ['a shorter range', remove(20, { range: { start: 1n, end: DAY } }), [1, 2]],
    ['one policy', remove(20, { policy: 'other' }), [1, 2]],
    ['another database', remove(20, { database: 'elsewhere' }), [1, 2]],
  ])('give way only to one that hides as much: %s', (_, later, ids) => {
    expect(stateAfter(base, remove(10), later).deletes.map(({ id }) => id)).toEqual(ids);
  });
});
