/** What a backup covers and a restore brings back, from the planners through the real reducer. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  type BackupWish,
  planCatalog,
  planContents,
  planShards,
  uniteRanges,
} from '../../../cli/backup/backup-plan.ts';
import type { Backup } from '../../../cli/backup/directory.ts';
import { planRestore, type RestoreWish } from '../../../cli/backup/restore-plan.ts';
import { catalogOf } from '../../../coordinator/backup/catalog.ts';
import { catalog, toJson } from '../../../shared/backup/catalog.ts';
import type { NodeId, PolicyId } from '../../../shared/ids.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import { allShards, findDatabase, type ShardLocation, writeRangeOf } from '../../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../../shared/metadata/state.ts';
import { DAY, HOUR, WEEK } from '../../../shared/time/duration.ts';
import { ALL_TIME, containsTime } from '../../../shared/time/range.ts';
import { profileOf, stateAfter, stateWithNodes } from '../../support/metadata.ts';

const rollUp = (db: string, into: string, from: string): string =>
  `CREATE CONTINUOUS QUERY up ON ${db} BEGIN SELECT mean(v) INTO ${into}.r FROM (SELECT v FROM ${from}.m) GROUP BY time(1h) END`;
const groupsAt = (policy: number, ...times: bigint[]): Command => ({
  kind: 'createShardGroups',
  policy: policy as PolicyId,
  times,
});

/** Policies 1 and 2 are sea's, 3 is air's and 4 the monitor's. Each group has one shard. */
const SOURCE = stateAfter(
  stateWithNodes(3),
  { kind: 'createDatabase', name: 'sea', policy: { name: 'raw', durationNs: 4n * WEEK } },
  { kind: 'createPolicy', database: 'sea', name: 'long', settings: {}, makeDefault: false },
  { kind: 'createDatabase', name: 'air' },
  { kind: 'createDatabase', name: '_internal' },
  groupsAt(1, 0n, DAY),
  groupsAt(2, 0n),
  groupsAt(3, 0n),
  groupsAt(4, 0n),
  {
    kind: 'createContinuousQuery',
    database: 'sea',
    name: 'up',
    query: rollUp('sea', 'sea.long', 'sea.raw'),
    dueAt: HOUR,
  },
  { kind: 'createContinuousQuery', database: 'air', name: 'up', query: rollUp('air', 'sea.long', 'air.autogen') },
  { kind: 'createUser', name: 'ann', passwordHash: 'old', admin: false },
  { kind: 'grant', user: 'ann', database: 'sea', privilege: 'read' },
);

function backupOf(state: MetadataState, flags: Partial<BackupWish> = {}, base?: Backup): Backup {
  const wish: BackupWish = { strategy: 'incremental', range: ALL_TIME, ...flags };
  const read = catalog.parse(JSON.parse(toJson(catalogOf(state))));
  const fetched = planShards(read, wish, base).map(({ id, ranges }) => ({
    id,
    node: 1 as NodeId,
    ranges: [...ranges],
    files: [],
  }));
  const meta = { name: '', sizeBytes: 0, checksum: '' };
  const manifest = { strategy: wish.strategy, release: '', meta, ...planContents(read, wish, fetched, base) };
  return { name: 'manifest', manifest, catalog: planCatalog(read, read, wish, base) };
}

function begin(state: MetadataState, wish: RestoreWish = {}, backup = backupOf(SOURCE)): MetadataState {
  const { groups, ...plan } = planRestore(backup, wish, 0n).request;
  const nodes = state.nodes.map(({ id }) => id);
  const clean = { ...state, restores: [] };
  return stateAfter(clean, { kind: 'beginRestore', id: 'r', plan, nodes }, { kind: 'extendRestore', id: 'r', groups });
}

const COMMIT: Command = { kind: 'commitRestore', id: 'r' };
const restore = (...args: Parameters<typeof begin>): MetadataState => stateAfter(begin(...args), COMMIT);
const shardsOf = (state: MetadataState): string[] =>
  allShards(state).map((at) => `${at.database.name}.${at.policy.name}`);
const queriesOf = (state: MetadataState, db: string): unknown => findDatabase(state, db)?.continuousQueries;
const EMPTY = stateWithNodes(1);

test('a complete restore brings everything but the monitor, and shows nothing before its commit', () => {
  expect(begin(EMPTY)).toMatchObject({ databases: [], users: [] });
  const state = restore(EMPTY);
  expect(shardsOf(state)).toEqual(['sea.raw', 'sea.raw', 'sea.long', 'air.autogen']);
  expect(findDatabase(state, 'sea')).toMatchObject({ defaultPolicy: 'raw', policies: [{ durationNs: 4n * WEEK }, {}] });
  expect(queriesOf(state, 'sea')).toEqual(queriesOf(SOURCE, 'sea'));
  expect(state.users).toEqual(SOURCE.users);
  expect(() => restore(EMPTY, { db: '_internal' }, backupOf(SOURCE, { db: '_internal' }))).toThrow(
    'only under another name',
  );
});

test.each<[RestoreWish, string]>([
  [{}, 'database already exists: sea'],
  [{ db: 'sea', newdb: 'air' }, 'database already exists: air'],
  [{ db: 'sea', rp: 'raw' }, 'retention policy already exists: sea.raw'],
  [{ db: 'sea', rp: 'raw', newrp: 'long' }, 'retention policy already exists: sea.long'],
  [{ shard: 1 }, 'a shard group for that time already exists in sea.raw'],
  [{ db: 'sea', newdb: 'x', shard: 1, newshard: 5 }, 'shard ids are never reused: choose one above 5'],
  [{ db: 'sea', newdb: 'a/b' }, 'invalid name'],
  [{ db: 'sea', rp: 'raw', newrp: 'x', newduration: 1n }, 'duration must be at least 1h'],
])('a restore with %o is refused', (wish, reason) => {
  expect(() => restore(SOURCE, wish)).toThrow(reason);
});

test('data that appears, or a disk that is lost, during a restore stops it', () => {
  const pending = begin(EMPTY);
  const created = stateAfter(pending, { kind: 'createDatabase', name: 'air' });
  expect(shardsOf(stateAfter(created, COMMIT))).toContain('air.autogen');
  const written = stateAfter(created, groupsAt(1, 0n));
  expect(() => stateAfter(written, { kind: 'renewRestore', id: 'r' })).toThrow('database already exists: air');
  expect(() => stateAfter(written, COMMIT)).toThrow('database already exists: air');
  expect(stateAfter(written, { kind: 'endRestore', id: 'r' }).droppedShards).toEqual([[1, 4]]);

  const replaces = { id: 1 as NodeId, identity: 'node-1' };
  const wiped = stateAfter(pending, {
    kind: 'register',
    role: 'node',
    identity: 'new',
    profile: profileOf('node-1'),
    replaces,
  });
  expect(() => stateAfter(wiped, COMMIT)).toThrow('node 1 was removed or lost its disk');
});

test('ending a restore drops nothing once it is committed, nor if it has just been renewed', () => {
  expect(stateAfter(restore(EMPTY), { kind: 'endRestore', id: 'r' })).toMatchObject({
    droppedShards: [],
    restores: [],
  });
  expect(stateAfter(begin(EMPTY), { kind: 'endRestore', id: 'r', renewals: 0 }).restores).toHaveLength(1);
});

test('a dropped shard comes back into its policy, which keeps its settings', () => {
  const dropped = stateAfter(
    SOURCE,
    { kind: 'dropShard', shard: allShards(SOURCE)[0].shard.id },
    { kind: 'alterPolicy', database: 'sea', name: 'raw', settings: { replication: 1 }, makeDefault: false },
  );
  const [first, second] = allShards(restore(dropped, { shard: 1, newshard: 40 }));
  expect([first.shard.id, first.shard.owners.length, first.policy.replication, second.shard.id]).toEqual([40, 1, 1, 2]);
});

test('a truncated group comes back with its cut, before the group that took over', () => {
  const cut = stateAfter(SOURCE, { kind: 'truncateShardGroups', at: HOUR }, groupsAt(3, HOUR));
  const groupsOf = (state: MetadataState): unknown[] | undefined =>
    findDatabase(state, 'air')?.policies[0].groups.map(({ range, truncatedAt }) => [range, truncatedAt]);
  expect(groupsOf(cut)).toMatchObject([{ 1: HOUR }, [{ start: HOUR }, undefined]]);
  expect(groupsOf(restore(EMPTY, {}, backupOf(cut)))).toEqual(groupsOf(cut));
});

test.each([
  ['in its course', HOUR],
  ['before it began', 0n],
])('the shard of a group truncated %s comes back beside its continuation, and only once', (_, at) => {
  const cut = stateAfter(SOURCE, { kind: 'truncateShardGroups', at }, groupsAt(3, at));
  const ofAir = (state: MetadataState): ShardLocation[] => allShards(state).filter((each) => each.policy.id === 3);
  const timesOf = (state: MetadataState): unknown[] => ofAir(state).map(({ group }) => writeRangeOf(group));
  const [first, second] = ofAir(cut).map(({ shard }) => shard.id);
  for (const shard of at === 0n ? [first] : [first, second]) {
    const back = restore(stateAfter(cut, { kind: 'dropShard', shard }), { shard }, backupOf(cut));
    expect(timesOf(back)).toEqual(timesOf(cut));
    expect(() => restore(back, { shard }, backupOf(cut))).toThrow('a shard group for that time already exists');
  }
  const alone = stateAfter(cut, { kind: 'dropShard', shard: second });
  expect(() => restore(alone, { shard: first })).toThrow('a shard group for that time already exists');
});

test('continuous queries follow new names, and a copy never writes where the original does', () => {
  expect(queriesOf(restore(SOURCE, { db: 'sea', newdb: 'a b' }), 'a b')).toEqual([
    { name: 'up', query: rollUp('"a b"', '"a b".long', '"a b".raw'), dueAt: HOUR },
  ]);
  expect(queriesOf(restore(SOURCE, { db: 'air', newdb: 'x' }), 'x')).toEqual([]);
  const { warnings, request } = planRestore(backupOf(SOURCE), { db: 'sea', rp: 'raw' }, 5n * WEEK);
  expect(request.databases[0].continuousQueries).toEqual([]);
  expect(warnings).toEqual([
    expect.stringContaining('continuous query up is left out'),
    expect.stringContaining('2 shards are older'),
  ]);
});

test('force overwrites settings, nothing overwrites a user, and one database brings none back', () => {
  const target = stateAfter(EMPTY, { kind: 'createUser', name: 'ann', passwordHash: 'new', admin: true });
  const grants = [{ database: 'sea', privilege: 'read' }];
  expect(restore(target).users).toEqual([{ name: 'ann', passwordHash: 'new', admin: true, grants }]);
  expect(restore(EMPTY, { db: 'sea' }).users).toEqual([]);
  expect(restore(target, { db: 'sea', newdb: 'x' }).users[0].grants).toEqual([{ database: 'x', privilege: 'read' }]);

  const changed = stateAfter(
    SOURCE,
    { kind: 'setPassword', name: 'ann', passwordHash: 'new' },
    { kind: 'alterPolicy', database: 'sea', name: 'raw', settings: { durationNs: 0n }, makeDefault: false },
  );
  const forced = restore(changed, { metaOnlyOverwriteForce: true });
  expect(forced.users).toEqual(changed.users);
  expect(findDatabase(forced, 'sea')?.policies).toEqual(findDatabase(SOURCE, 'sea')?.policies);
});

test('shards are spread evenly over a cluster of any size', () => {
  const source = stateAfter(EMPTY, { kind: 'createDatabase', name: 'sea' });
  const times = Array.from({ length: 60 }, (_, week) => BigInt(week) * WEEK);
  const spread = fc.property(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 4 }), (nodes, replication) => {
    const alter: Command = {
      kind: 'alterPolicy',
      database: 'sea',
      name: 'autogen',
      settings: { replication },
      makeDefault: false,
    };
    const state = restore(stateWithNodes(nodes), {}, backupOf(stateAfter(source, alter, groupsAt(1, ...times))));
    const owners = allShards(state).flatMap(({ shard }) => [...new Set(shard.owners)]);
    for (const { id } of state.nodes) {
      expect(owners.filter((owner) => owner === id)).toHaveLength((60 * Math.min(replication, nodes)) / nodes);
    }
  });
  fc.assert(spread, { seed: 1, numRuns: 12 });
});

test('narrow backups in one directory add up, and what was dropped meanwhile stays dropped', () => {
  const first = backupOf(SOURCE, { db: 'sea', rp: 'long' });
  expect(shardsOf(restore(EMPTY, {}, first))).toEqual(['sea.long']);
  expect(findDatabase(restore(EMPTY, {}, first), 'sea')?.defaultPolicy).toBe('long');
  const second = backupOf(SOURCE, { db: 'air' }, first);
  expect(shardsOf(restore(EMPTY, {}, second))).toEqual(['sea.long', 'air.autogen']);
  const third = backupOf(stateAfter(SOURCE, { kind: 'dropDatabase', name: 'air' }), { strategy: 'only-meta' }, second);
  expect(shardsOf(restore(EMPTY, {}, third))).toEqual(['sea.long']);
});

test('a continuous query keeps the progress that goes with the data', () => {
  const later = stateAfter(SOURCE, {
    kind: 'advanceContinuousQuery',
    database: 'sea',
    name: 'up',
    from: HOUR,
    dueAt: DAY,
  });
  const dueAt = ({ databases }: Backup['catalog']): unknown => databases[0].continuousQueries[0].dueAt;
  expect(dueAt(backupOf(later, {}, backupOf(SOURCE)).catalog)).toBe(DAY);
  expect(dueAt(backupOf(later, { db: 'air' }, backupOf(SOURCE)).catalog)).toBe(HOUR);
  const wish = { strategy: 'full', range: ALL_TIME } as const;
  expect(dueAt(planCatalog(catalogOf(SOURCE), catalogOf(later), wish, undefined))).toBe(HOUR);
});

test('united ranges hold the same times, ascending and apart', () => {
  const range = fc
    .tuple(fc.bigInt(0n, 30n), fc.bigInt(1n, 8n))
    .map(([start, length]) => ({ start, end: start + length }));
  const holds = fc.property(fc.array(range), fc.bigInt(0n, 40n), (ranges, time) => {
    const united = uniteRanges(ranges);
    expect(united.some((each) => containsTime(each, time))).toBe(ranges.some((each) => containsTime(each, time)));
    expect(united.every(({ start }, index) => index === 0 || united[index - 1].end < start)).toBe(true);
  });
  fc.assert(holds, { seed: 1 });
});
