import { expect, it } from 'vitest';
import { layOut, needsAttention, placementsOf } from '../../console/shards/layout.ts';
import type { CopyReport, MoveReport, ShardReport } from '../../shared/cluster/report.ts';

function shardOf(id: number, database: string, year: number, ...copies: object[]): ShardReport {
  const [start, end] = [`${year}-01-01T00:00:00Z`, `${year}-01-08T00:00:00Z`];
  const reports = copies.map((copy, index) => ({ node: index + 1, state: 'ok', repair: null, ...copy }) as CopyReport);
  return { id, database, policy: 'p', group: year, start, end, wantedCopies: 2, copies: reports } as ShardReport;
}

const moveOf = (from: number | null, to: number | null, cause: string): MoveReport =>
  ({ shard: 1, from, to, cause }) as MoveReport;

it('maps come by name with _internal last, and their groups in time order', () => {
  const shards = [shardOf(1, '_internal', 2003, {}), shardOf(2, 'b', 2002, {}), shardOf(3, 'b', 1960, {})];
  const maps = layOut([...shards, shardOf(4, 'b', 2002, {}), shardOf(5, '__proto__', 2004, {})], []);
  const ids = maps.map(({ database, groups }) => [
    database,
    groups.map(({ placements }) => placements.map(({ shard }) => shard.id)),
  ]);
  expect(ids).toEqual([
    ['__proto__', [[5]]],
    ['b', [[3], [2, 4]]],
    ['_internal', [[1]]],
  ]);
});

it.each([
  ['all is well', {}, [], ['ok', 'ok']],
  ['a node is down', { state: 'down', repair: 'queued' }, [], ['ok', 'down']],
  ['hints are due', { state: 'lagging' }, [], ['ok', 'lagging']],
  ['a repair waits', { state: 'marked', repair: 'waiting' }, [], ['ok', 'marked']],
  ['a repair runs', { state: 'marked', repair: 'running' }, [], ['ok', 'repairing']],
  ['a copy is rebuilt', { state: 'marked' }, [moveOf(null, 2, 'repair')], ['ok', 'repairing']],
  ['it moves to a third node', {}, [moveOf(2, 3, 'balance')], ['ok', 'leaving', 'arriving']],
  ['a copy is being removed', { state: 'lagging' }, [moveOf(2, null, 'operator')], ['ok', 'leaving']],
  ['a former owner has yet to delete its copy', {}, [moveOf(3, null, 'surplus')], ['ok', 'ok', 'leaving']],
])('a shard when %s', (_, second, moves, looks) => {
  const shard = shardOf(1, 'db', 2000, {}, second);
  expect(placementsOf(shard, moves).map(({ look }) => look)).toEqual(looks);
  expect(needsAttention(shard, moves)).toBe(looks.join() !== 'ok,ok');
});

it('a shard with too few copies needs attention', () => {
  expect(needsAttention(shardOf(1, 'db', 2000, {}), [])).toBe(true);
});
