import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copiesIn, fewestCopies, ModelCluster, zonesOf } from '../../../bench/rebalance/model.ts';
import { takeStartable } from '../../../coordinator/rebalance/schedule.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { allShards } from '../../../shared/metadata/lookup.ts';
import { eligibleNodes, unsettledShards } from '../../../shared/metadata/moves.ts';

const RUNS = { seed: 6, numRuns: 150 };
const unzoned = (count: number): string[] => Array(count).fill('');
const node = (id: number): NodeId => id as NodeId;
const ownerCounts = ({ state }: ModelCluster): number[] => [
  ...new Set(allShards(state).map(({ shard }) => shard.owners.length)),
];

function clusterOf(zones: readonly string[], replication: number, shards: number): ModelCluster {
  const cluster = new ModelCluster(zones, replication);
  cluster.addShards(shards);
  return cluster;
}

/** Runs the plan's moves through the scheduler and the reducer. Gives the most that one node had at once. */
async function runThroughLog(cluster: ModelCluster, maxMovesPerNode: number): Promise<number> {
  const waiting = new Set((await cluster.plan()).moves);
  const up = new Set(cluster.state.nodes.filter(({ isDead }) => !isDead).map(({ id }) => id));
  let busiest = 0;
  for (;;) {
    const moves = takeStartable(waiting, { state: cluster.state, up, maxMovesPerNode });
    cluster.apply({ kind: 'beginMoves', moves, startedAt: 0n });
    const running = unsettledShards(cluster.state).flatMap(({ shard: { id, move } }) =>
      move ? [{ id, ...move }] : [],
    );
    if (running.length === 0 && moves.length === 0) return busiest;
    for (const id of up)
      busiest = Math.max(busiest, running.filter((m) => [m.from, m.to, m.source].includes(id)).length);
    for (const { id, index } of running) cluster.apply({ kind: 'advanceMove', shard: id, moveIndex: index });
  }
}

test('nodes that join are filled evenly, with no more copies than their share', async () => {
  const shape = fc.tuple(
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 1, max: 3 }),
  );
  await fc.assert(
    fc.asyncProperty(shape, fc.integer({ min: 1, max: 40 }), async ([nodes, added, replication], shards) => {
      const cluster = clusterOf(unzoned(nodes), Math.min(nodes, replication), shards);
      const total = [...cluster.loads().values()].reduce((sum, load) => sum + load);
      cluster.join(unzoned(added));
      const plan = await cluster.plan();
      cluster.carryOut(plan);
      const share = Math.floor(total / (nodes + added));
      expect(plan.moves.length).toBe(added * share + Math.max(0, (total % (nodes + added)) - nodes));
      expect(cluster.spread('all')).toBeLessThanOrEqual(1);
      expect(new Map(plan.nodes.map(({ id, plannedReplicas }) => [id, plannedReplicas]))).toEqual(cluster.loads());
    }),
    RUNS,
  );
});

test('after any changes, one plan gives each shard its copies in as many zones as can be, and the next is empty', async () => {
  const zone = fc.constantFrom('', 'a', 'a', 'b', 'c');
  const change = fc.oneof(
    zone.map((name) => (cluster: ModelCluster) => cluster.join([name])),
    fc.integer({ min: 1, max: 4 }).map((count) => (cluster: ModelCluster) => cluster.setReplication(count)),
    fc.integer({ min: 1, max: 9 }).map((count) => (cluster: ModelCluster) => cluster.addShards(count)),
    fc.nat().map((choice) => (cluster: ModelCluster) => {
      const nodes = eligibleNodes(cluster.state);
      if (nodes.length > 1)
        cluster.apply({ kind: 'drainNode', node: nodes[choice % nodes.length].id, isDraining: true });
    }),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(zone, { minLength: 1, maxLength: 7 }), fc.array(change), async (zones, changes) => {
      const cluster = clusterOf(zones, 2, 10);
      for (const apply of changes) apply(cluster);
      cluster.carryOut(await cluster.plan());
      const eligible = eligibleNodes(cluster.state);
      expect(ownerCounts(cluster)).toEqual([Math.min(eligible.length, allShards(cluster.state)[0].policy.replication)]);
      expect(cluster.state.nodes.filter(({ id, isDraining }) => isDraining && cluster.loads().get(id))).toEqual([]);
      expect(cluster.crowdedShards()).toBe(0);
      expect(cluster.spread('zone')).toBeLessThanOrEqual(1);
      expect((await cluster.plan()).moves).toEqual([]);
    }),
    RUNS,
  );
});

test('new groups are placed as the planner would have them', async () => {
  for (const zones of [unzoned(5), zonesOf(6), ['a', 'a', 'a', 'b'], ['a', 'a', 'b', 'b', 'c']]) {
    for (const replication of [1, 2, 3]) {
      const { moves } = await clusterOf(zones, replication, 1).plan();
      expect(moves, `${zones} at ${replication}`).toEqual([]);
    }
  }
});

test('a draining node gives up its replicas and no other moves', async () => {
  const cluster = clusterOf(unzoned(5), 2, 60);
  const before = cluster.loads();
  cluster.apply({ kind: 'drainNode', node: node(2), isDraining: true });
  const plan = await cluster.plan();
  cluster.carryOut(plan);
  expect(new Set(plan.moves.map(({ from, reason }) => `${from} ${reason}`))).toEqual(new Set(['2 drain']));
  expect([copiesIn(plan), fewestCopies(before, cluster.loads()), cluster.spread('all')]).toEqual([24, 24, 0]);
});

test('a lower replication factor copies nothing', async () => {
  const cluster = clusterOf(unzoned(5), 3, 50);
  cluster.setReplication(1);
  const plan = await cluster.plan();
  cluster.carryOut(plan);
  expect([copiesIn(plan), cluster.spread('all'), ownerCounts(cluster)]).toEqual([0, 0, [1]]);
});

test('a node that joins takes both old and new shards', async () => {
  const cluster = clusterOf(unzoned(1), 1, 400);
  cluster.join(unzoned(1));
  const older = (await cluster.plan()).moves.filter(({ shard }) => shard <= 200);
  expect(Math.abs(older.length - 100)).toBeLessThan(15);
});

test('a dead node is replaced only where another node can take its place', async () => {
  const cluster = clusterOf(unzoned(3), 3, 4);
  cluster.apply({ kind: 'declareDead', node: node(3), isDead: true });
  expect((await cluster.plan()).moves).toEqual([]);
  cluster.join(unzoned(1));
  expect((await cluster.plan()).moves).toMatchObject(Array(4).fill({ from: 3, to: 4, reason: 'dead node' }));
});

test('a shard that only a dead node has is left for its return', async () => {
  const cluster = clusterOf(unzoned(2), 1, 2);
  cluster.apply({ kind: 'declareDead', node: node(2), isDead: true });
  expect(await cluster.plan()).toMatchObject({ moves: [], stranded: [2] });
});

test('a pinned shard keeps its copies until it is unpinned, unless their node leaves', async () => {
  const cluster = clusterOf(unzoned(3), 3, 1);
  const shard = 1 as ShardId;
  cluster.apply({ kind: 'removeShardCopy', shard, node: node(3), isNodeDown: true, force: false, startedAt: 0n });
  expect(await cluster.plan()).toMatchObject({ moves: [], pinned: [1] });
  cluster.apply({ kind: 'drainNode', node: node(1), isDraining: true });
  expect((await cluster.plan()).moves).toMatchObject([{ from: 1, to: 3, reason: 'drain' }]);
  cluster.apply({ kind: 'drainNode', node: node(1), isDraining: false });
  cluster.apply({ kind: 'unpinShards' });
  expect(await cluster.plan()).toMatchObject({
    moves: [{ from: undefined, to: 3, reason: 'replication' }],
    pinned: [],
  });
});

test('a plan goes through the log within max-moves, and leaves nothing to do', async () => {
  const cluster = clusterOf(unzoned(4), 2, 24);
  cluster.join(unzoned(3));
  cluster.setReplication(3);
  cluster.apply({ kind: 'drainNode', node: node(1), isDraining: true });
  cluster.apply({ kind: 'declareDead', node: node(3), isDead: true });
  expect(await runThroughLog(cluster, 2)).toBe(2);
  await runThroughLog(cluster, 2);
  expect((await cluster.plan()).moves).toEqual([]);
  expect([ownerCounts(cluster), cluster.loads().get(node(1)), cluster.loads().get(node(3))]).toEqual([[3], 0, 0]);
  expect(cluster.spread('all')).toBeLessThanOrEqual(1);
});

test('no move begins while a node that it needs is down', async () => {
  const cluster = clusterOf(unzoned(2), 2, 6);
  cluster.join(unzoned(1));
  const { moves } = await cluster.plan();
  const startable = (...up: number[]): number =>
    takeStartable(new Set(moves), { state: cluster.state, up: new Set(up.map(node)), maxMovesPerNode: 9 }).length;
  expect([startable(1, 2, 3), startable(1, 3), startable(1, 2)]).toEqual([4, 0, 0]);
});

test('the only copy that is not marked is not removed', async () => {
  const cluster = clusterOf(unzoned(2), 2, 1);
  cluster.setReplication(1);
  const { moves } = await cluster.plan();
  const startable = (): number =>
    takeStartable(new Set(moves), { state: cluster.state, up: new Set([1, 2].map(node)), maxMovesPerNode: 1 }).length;
  expect([moves[0].from, startable()]).toEqual([1, 1]);
  cluster.apply({ kind: 'markForRepair', node: node(2), shards: [1 as ShardId], reason: 'damaged file' });
  expect(startable()).toBe(0);
});
