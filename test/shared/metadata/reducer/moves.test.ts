import { describe, expect, test } from 'vitest';
import type { NodeId, PolicyId, ShardId } from '../../../../shared/ids.ts';
import type { Command } from '../../../../shared/metadata/commands.ts';
import { allShards, isShardDropped, locateShard } from '../../../../shared/metadata/lookup.ts';
import type { MetadataState, Shard } from '../../../../shared/metadata/state.ts';
import { profileOf, stateAfter, stateWithNodes } from '../../../support/metadata.ts';

const shard = 1 as ShardId;
const [A, B, C] = [1, 2, 3] as NodeId[];
const startedAt = 0n;
const policy = 1 as PolicyId;

/** Three nodes, of which the first `replication` own the one shard. */
function cluster(replication: number): MetadataState {
  const joins = ['node-2', 'node-3'].slice(replication - 1).map((name): Command => join(name));
  return stateAfter(
    stateWithNodes(replication),
    { kind: 'createDatabase', name: 'db' },
    { kind: 'createShardGroups', policy, times: [0n] },
    ...joins,
  );
}

function join(name: string): Command {
  return { kind: 'register', role: 'node', identity: name, profile: profileOf(name) };
}

function shardOf(state: MetadataState): Shard {
  return allShards(state)[0].shard;
}

function begin(state: MetadataState, from: NodeId | undefined, to: NodeId | undefined): MetadataState {
  const moves = [{ shard, owners: shardOf(state).owners, from, to, source: from, reason: 'balance' as const }];
  return stateAfter(state, { kind: 'beginMoves', moves, startedAt });
}

function advance(state: MetadataState, steps = 1): MetadataState {
  const next = stateAfter(state, { kind: 'advanceMove', shard, moveIndex: shardOf(state).move?.index ?? 0 });
  return steps === 1 ? next : advance(next, steps - 1);
}

function outline(state: MetadataState): string {
  const { owners, move, surplus, pinnedCopies } = shardOf(state);
  return [owners, move?.phase, surplus && `surplus ${surplus}`, pinnedCopies && 'pinned'].filter(Boolean).join(' ');
}

const removeCopy = (node: NodeId, force = false): Command => ({
  kind: 'removeShardCopy',
  shard,
  node,
  isNodeDown: false,
  force,
  startedAt,
});
const copy = (source: NodeId, to: NodeId): Command => ({ kind: 'copyShard', shard, source, to, startedAt });
const remove = (node: NodeId, force: boolean, loseData = false): Command => ({
  kind: 'removeNode',
  node,
  force,
  loseData,
});
const drain = (node: NodeId): Command => ({ kind: 'drainNode', node, isDraining: true });
const die = (node: NodeId): Command => ({ kind: 'declareDead', node, isDead: true });

describe('a move', () => {
  test('adds the new owner before it takes the old one away', () => {
    const begun = begin(cluster(2), A, C);
    const ended = advance(begun, 3);
    const forgotten = stateAfter(ended, { kind: 'forgetSurplus', shard, node: A, placedAt: shardOf(ended).placedAt });
    const outlines = [begun, advance(begun), advance(begun, 2), ended, forgotten].map(outline);
    expect(outlines).toEqual(['1,2 copying', '1,2,3 verifying', '1,2,3 switching', '2,3 surplus 1', '2,3']);
  });

  test('ignores a step that is late, also when it is in the same phase again', () => {
    const verifying = advance(begin(cluster(1), A, C));
    const moveIndex = shardOf(verifying).move?.index ?? 0;
    const rewound = stateAfter(verifying, { kind: 'rewindMove', shard, moveIndex });
    expect(outline(rewound)).toBe('1 copying');
    expect(outline(stateAfter(advance(rewound), { kind: 'advanceMove', shard, moveIndex }))).toBe('1,3 verifying');
  });

  test('is not begun while paused, nor onto a draining node, nor if it would remove the last copy', () => {
    const paused = stateAfter(cluster(1), { kind: 'pauseRebalance', isPaused: true });
    const states = [
      begin(paused, A, C),
      begin(stateAfter(cluster(1), drain(C)), A, C),
      begin(cluster(1), A, undefined),
    ];
    expect(states.map(outline)).toEqual(['1', '1', '1']);
  });

  test('that is cancelled keeps its new copy only once that is verified, and pins the shard', () => {
    const begun = begin(cluster(1), A, C);
    const cancelled = [begun, advance(begun), advance(begun, 2)].map((state) =>
      stateAfter(state, { kind: 'cancelMove', shard, to: C }),
    );
    expect(cancelled.map(outline)).toEqual(['1 surplus 3 pinned', '1 surplus 3 pinned', '1,3 pinned']);
  });

  test('gives up dead owners first, and is abandoned when one of its nodes dies', () => {
    const rebuilding = begin(stateAfter(cluster(2), die(A)), A, C);
    expect([rebuilding, advance(rebuilding, 2)].map(outline)).toEqual(['2 copying surplus 1', '2,3 surplus 1']);
    expect(outline(stateAfter(advance(begin(cluster(1), A, C)), die(C)))).toBe('1 surplus 3');
  });

  test('goes with its shard', () => {
    const state = stateAfter(begin(cluster(1), A, C), { kind: 'dropShard', shard });
    expect(locateShard(stateAfter(state, { kind: 'advanceMove', shard, moveIndex: 6 }), shard)).toBeUndefined();
  });
});

describe('an operator', () => {
  test('pins what is copied or removed', () => {
    expect(outline(advance(stateAfter(cluster(1), copy(A, C)), 2))).toBe('1,3 pinned');
    expect(outline(advance(stateAfter(cluster(2), removeCopy(A))))).toBe('2 surplus 1 pinned');
  });

  test.each<[string, MetadataState, Command]>([
    ['node 2 does not own shard 1', cluster(1), copy(B, C)],
    ['node 2 already owns shard 1', cluster(2), copy(A, B)],
    ['data node 9 not found', cluster(1), copy(A, 9 as NodeId)],
    ['node 3 is being removed', stateAfter(cluster(1), drain(C)), copy(A, C)],
    ['shard 1 is already being moved', begin(cluster(1), A, C), copy(A, B)],
    ['shard 1 is not being copied to node 2', begin(cluster(1), A, C), { kind: 'cancelMove', shard, to: B }],
    ['node 1 has the last copy of shard 1', cluster(1), removeCopy(A)],
    ['every other copy of shard 1 is on a dead node', stateAfter(cluster(2), die(B)), removeCopy(A)],
    ['node 1 still holds shard 1', stateAfter(cluster(2), drain(A)), remove(A, false)],
    ['node 3 has not been drained', cluster(2), remove(C, false)],
    ['node 1 has the last copy of shard 1', advance(begin(cluster(1), A, C)), remove(A, true)],
    ['unable to drop the final node in a cluster', stateAfter(cluster(1), drain(B), drain(C)), drain(A)],
    ['unable to drop the final node in a cluster', stateWithNodes(1), remove(A, true, true)],
    ['this node was removed from the cluster', stateAfter(cluster(1), remove(C, true)), join('node-3')],
  ])('is told that %s', (message, state, command) => {
    expect(() => stateAfter(state, command)).toThrow(message);
  });

  test('cannot count on a copy that has lost its disk', () => {
    const replaces = { id: B, identity: 'node-2' };
    const wiped = stateAfter(cluster(2), {
      kind: 'register',
      role: 'node',
      identity: 'new',
      profile: profileOf('node-2'),
      replaces,
    });
    const markedAgain = stateAfter(wiped, { kind: 'markForRepair', node: B, shards: [shard], reason: 'hints dropped' });
    expect(shardOf(markedAgain).repairs).toEqual([{ node: B, index: markedAgain.index, reason: 'empty disk' }]);
    for (const state of [wiped, markedAgain]) {
      for (const command of [removeCopy(A), remove(A, true)]) {
        expect(() => stateAfter(state, command)).toThrow('node 1 has the last copy of shard 1');
      }
    }
  });

  test('drops a shard by forcing out its last copy', () => {
    for (const command of [removeCopy(A, true), remove(A, true, true)]) {
      expect(isShardDropped(stateAfter(cluster(1), command), shard)).toBe(true);
    }
  });

  test('gets a surplus copy back, marked, after forcing out the last owner', () => {
    const state = stateAfter(advance(begin(cluster(1), A, C), 3), remove(C, true, true));
    expect([outline(state), shardOf(state).repairs.map((mark) => mark.node)]).toEqual(['1', [A]]);
  });
});

test('new groups avoid nodes that are draining or dead', () => {
  const state = stateAfter(cluster(3), drain(A), die(B), { kind: 'createShardGroups', policy, times: [10n ** 18n] });
  expect(allShards(state).map((location) => location.shard.owners)).toEqual([[A, B, C], [C]]);
});

test('a shard is found in old and new states alike, after earlier groups are added', () => {
  const before = cluster(1);
  const after = stateAfter(before, { kind: 'createShardGroups', policy, times: [-(10n ** 18n)] });
  const found = [before, after, before, after].map((state) =>
    [1, 2].map((id) => locateShard(state, id as ShardId)?.shard.id),
  );
  expect(found).toEqual([
    [1, undefined],
    [1, 2],
    [1, undefined],
    [1, 2],
  ]);
});

test('the first coordinator of a cluster unlists the one of `tidemark serve`', () => {
  const register = (name: string, isEmbedded?: true): Command => ({
    kind: 'register',
    role: 'coordinator',
    identity: name,
    profile: { ...profileOf(name), isEmbedded },
  });
  const state = stateAfter(stateWithNodes(1), register('serve', true), register('first'), register('second'));
  expect(state.coordinators.map(({ name }) => name)).toEqual(['first', 'second']);
});
