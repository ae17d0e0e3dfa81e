import { expect, test } from 'vitest';
import type { NodeId, ShardId } from '../../../../shared/ids.ts';
import type { Command, Proposal } from '../../../../shared/metadata/commands.ts';
import { allShards, findOutcome, needsRepair } from '../../../../shared/metadata/lookup.ts';
import { REMEMBERED_OUTCOMES, reduce } from '../../../../shared/metadata/reducer/reduce.ts';
import type { MetadataState } from '../../../../shared/metadata/state.ts';
import { profileOf, stateAfter } from '../../../support/metadata.ts';
import { createDatabase, stateWithDatabase, withGroups } from '../support.ts';

const NODE = 1 as NodeId;
const ALL_SHARDS = [1, 2, 3] as ShardId[];
const base = withGroups(stateWithDatabase(3, { replication: 2 }), 0n);

function marked(state: MetadataState): boolean[] {
  return allShards(state).map(({ shard }) => needsRepair(shard, NODE));
}

function replace(identity: string): Command {
  return {
    kind: 'register',
    role: 'node',
    identity,
    profile: profileOf('node-1'),
    replaces: { id: NODE, identity: 'node-1' },
  };
}

test('a member that registers again keeps its id, its incarnation and its standing', () => {
  const state = stateAfter(base, { kind: 'register', role: 'node', identity: 'node-1', profile: profileOf('moved') });
  expect(state.nodes[0]).toMatchObject({ id: 1, incarnation: 1, httpAddress: 'moved:8086' });
  expect(state.databases).toBe(base.databases);
});

test('a new directory that takes the place of a node has every replica of that node marked', () => {
  const state = stateAfter(base, replace('blank'));
  expect(state.nodes[0]).toMatchObject({ id: 1, identity: 'blank', incarnation: 2 });
  expect(marked(state)).toEqual([true, true, false]);
  expect(() => stateAfter(state, replace('rival'))).toThrow('another process has just taken the place of node 1');
});

test('a name belongs to one member', () => {
  const twin: Command = { kind: 'register', role: 'node', identity: 'twin', profile: profileOf('node-2') };
  expect(() => stateAfter(base, twin)).toThrow('node 2 already has the name "node-2"');
});

test('a mark set while a repair runs outlasts that repair', () => {
  const mark = (shards: ShardId[]): Command => ({ kind: 'markForRepair', node: NODE, shards, reason: 'hints dropped' });
  const begun = stateAfter(base, mark(ALL_SHARDS));
  const clear: Command = { kind: 'clearRepairMarks', node: NODE, shards: ALL_SHARDS, throughIndex: begun.index };
  expect(marked(begun)).toEqual([true, true, false]);
  expect(marked(stateAfter(begun, mark([ALL_SHARDS[1]]), clear))).toEqual([false, true, false]);
});

test('a lease goes to the first who asks, and fences out the holder before', () => {
  const take = (holder: number, fence: number): Command => ({ kind: 'takeLease', holder: holder as NodeId, fence });
  const state = stateAfter(base, take(7, 0), take(8, 1));
  expect(() => stateAfter(state, take(9, 1))).toThrow('the lease has changed hands');
  const duty = (fence: number): Proposal => ({ id: 'duty', command: createDatabase('new'), fence });
  expect(reduce(state, [duty(1)]).databases).toBe(state.databases);
  expect(reduce(state, [duty(2)]).databases).toHaveLength(2);
});

test('a repeated proposal changes nothing and keeps its first outcome', () => {
  const drop: Proposal = { id: 'drop', command: { kind: 'dropDatabase', name: 'db' } };
  const grant: Proposal = { id: 'grant', command: { kind: 'grant', user: 'u', database: 'db', privilege: 'all' } };
  const user: Command = { kind: 'createUser', name: 'u', passwordHash: '', admin: false };
  const state = reduce(stateAfter(reduce(base, [drop, grant]), createDatabase('db'), user), [drop, grant]);
  expect(state.databases).toHaveLength(1);
  expect(findOutcome(state, 'grant')?.error).toBe('user not found');
});

test('the memory of proposals is bounded', () => {
  const outcomes = Array.from({ length: REMEMBERED_OUTCOMES }, (_, id) => ({ id: String(id), error: undefined }));
  expect(stateAfter({ ...base, outcomes }, createDatabase('db')).outcomes).toHaveLength(REMEMBERED_OUTCOMES);
});

test('a command from a later release stops the copy instead of being skipped', () => {
  const command = { kind: 'constructor' } as unknown as Command;
  expect(() => reduce(base, [{ id: 'new', command }])).toThrow('unknown metadata command "constructor"');
});
