import { describe, expect, vi } from 'vitest';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import type { Membership } from '../../../../shared/metadata/member/membership.ts';
import { reportMoves } from '../../../../shared/rebalance/progress.ts';
import type { SimulatedCluster } from '../../../simulation/cluster.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { bringUp, clusterTest, durationOf, held, takeDown } from '../support.ts';
import { atPhase, BY_HAND, beginMove, Counter, joinNode, settled, theShard } from './support.ts';

const ALONE = { nodes: 1, replicas: 1, settings: BY_HAND };
const PAIR = { nodes: 2, replicas: 2, settings: BY_HAND };
const EAGER = { rebalance: { 'check-interval': '200ms', 'dead-node-timeout': '20s' } };
const PHASES = ['copying', 'verifying', 'switching', 'dropping'] as const;

/** Keeps the node from hearing of changes, though it can still ask for them. Returns the function that ends this. */
function deafen(node: SimulatedNode): () => void {
  const { follower }: Membership = Reflect.get(node.running.metadata, 'membership');
  const spies = [
    vi.spyOn(follower, 'reach').mockResolvedValue(),
    vi.spyOn(follower as never, 'chase').mockReturnValue(undefined as never),
  ];
  return () => {
    for (const spy of spies) spy.mockRestore();
  };
}

function ownerCounts({ state }: SimulatedCluster): number[] {
  return [...new Set(allShards(state).map(({ shard }) => shard.owners.length))];
}

describe('a hot shard moves with no error and no wrong count', () => {
  for (const [shape, consistency] of [
    [ALONE, 'one'],
    [PAIR, 'one'],
    [PAIR, 'quorum'],
    [PAIR, 'all'],
  ] as const) {
    clusterTest(`with ${shape.replicas} replicas, at ${consistency}`, shape, async (cluster, source) => {
      const counter = new Counter();
      await counter.write(source, 500);
      const destination = await joinNode(cluster);
      const moved = beginMove(cluster, source.id, destination.id).then(() => settled(cluster));
      await counter.during(moved, cluster.nodes, consistency);
      expect(theShard(cluster).owners).not.toContain(source.id);
      expect(source.running.store.shards()).toEqual([]);
      for (const node of cluster.nodes) await counter.expectCount(node);
    });
  }
});

describe('a move resumes, and loses nothing, after a crash', () => {
  for (const phase of PHASES) {
    for (const role of ['source', 'destination', 'coordinator'] as const) {
      clusterTest(`of the ${role} while ${phase}`, ALONE, async (cluster, source) => {
        const counter = new Counter();
        await counter.write(source, 200);
        const destination = await joinNode(cluster);
        const victim = { source, destination, coordinator: cluster.coordinators[0] }[role];
        const to = destination.id;
        const crashed = atPhase(role === 'source' ? source : destination, phase, () => victim.crash('all'));
        void beginMove(cluster, source.id, to).catch(() => undefined);
        await crashed;
        await cluster.clock.sleep(5000);
        victim.start();
        await cluster.settle();
        await counter.write(destination);
        await settled(cluster);
        expect([theShard(cluster).owners, source.running.store.shards()]).toEqual([[to], []]);
        await counter.expectCount(source);
      });
    }
  }
});

describe('a destination', () => {
  clusterTest('that dies while it is verified fails no write, even at `all`', ALONE, async (cluster, source) => {
    const counter = new Counter();
    const destination = await joinNode(cluster);
    const crashed = atPhase(destination, 'verifying', () => destination.crash());
    await beginMove(cluster, source.id, destination.id);
    await crashed;
    await cluster.until(
      'the source to know',
      () => allShards(source.running.metadata.state)[0].shard.owners.length === 2,
    );
    await counter.write(source, 1, 'all');
    await counter.expectCount(source);
    expect(theShard(cluster)).toMatchObject({ owners: [source.id], move: { phase: 'copying' } });
  });

  clusterTest('that loses its disk in mid-move is filled again', PAIR, async (cluster, source, other) => {
    const counter = new Counter();
    await counter.write(source, 200);
    const destination = await joinNode(cluster);
    const wiped = atPhase(destination, 'verifying', () => destination.wipe());
    await beginMove(cluster, source.id, destination.id);
    await wiped;
    await bringUp(cluster, destination);
    await settled(cluster);
    expect((await held(destination)).sort()).toEqual((await held(other)).sort());
  });

  clusterTest('does not take in what was deleted or rejected meanwhile', ALONE, async (cluster, source) => {
    await source.write('m v=1 1\nm v=2 2');
    const destination = await joinNode(cluster);
    const paused = atPhase(destination, 'copying', () => destination.pause());
    void beginMove(cluster, source.id, destination.id);
    await paused;
    await expect(source.write('m v="text" 3\nm v=4 4')).rejects.toThrow('field type conflict');
    await source.query('DELETE FROM m WHERE time = 1s');
    destination.resume();
    await settled(cluster);
    expect(await held(destination)).toEqual(['2=2', '4=4']);
  });
});

describe('a node whose metadata is from before a move', () => {
  for (const [what, use] of [
    ['writes to', (counter: Counter, node: SimulatedNode) => counter.write(node, 5)],
    ['reads from', (counter: Counter, node: SimulatedNode) => counter.expectCount(node)],
  ] as const) {
    clusterTest(`${what} the new owner`, ALONE, async (cluster, source) => {
      const counter = new Counter();
      const [destination, stale] = [await joinNode(cluster), await joinNode(cluster)];
      const mend = deafen(stale);
      await beginMove(cluster, source.id, destination.id);
      await settled(cluster);
      await counter.write(destination, 9);
      expect(allShards(stale.running.metadata.state)[0].shard.owners).toEqual([source.id]);
      await use(counter, stale);
      mend();
      await counter.expectCount(destination);
    });
  }

  clusterTest('also writes to a copy that was added', ALONE, async (cluster, source) => {
    const [destination, stale] = [await joinNode(cluster), await joinNode(cluster)];
    deafen(stale);
    const order = { shard: theShard(cluster).id, source: source.id, to: destination.id, startedAt: 0n };
    await cluster.propose({ kind: 'copyShard', ...order });
    await settled(cluster);
    await stale.write('m v=1 1');
    expect([await held(source), await held(destination)]).toEqual([['1=1'], ['1=1']]);
  });
});

clusterTest('a hint for the old owner reaches the new one', ALONE, async (cluster, source) => {
  const [destination, holder] = [await joinNode(cluster), await joinNode(cluster)];
  holder.setConnected(false);
  await holder.write('m v=1 1', 'any');
  await takeDown(cluster, holder);
  await beginMove(cluster, source.id, destination.id);
  await settled(cluster);
  holder.setConnected(true);
  await bringUp(cluster, holder);
  await cluster.settle();
  expect([await held(source), await held(destination)]).toEqual([[], ['1=1']]);
});

const THROTTLED = { ...ALONE, settings: { rebalance: { enabled: false, 'max-throughput': 2000 } } };

clusterTest(
  'a copy keeps to max-throughput, shows its progress, and can be killed',
  THROTTLED,
  async (cluster, source) => {
    await new Counter().write(source, 3000);
    const destination = await joinNode(cluster);
    const order = { shard: theShard(cluster).id, source: source.id, to: destination.id, startedAt: 0n };
    await cluster.propose({ kind: 'copyShard', ...order });
    await cluster.clock.sleep(1000);
    const [report] = await cluster.coordinators[0].call(({ rpc, state }) => reportMoves(rpc, state));
    expect(report).toMatchObject({
      database: 'db',
      phase: 'copying',
      reason: 'operator',
      to: order.to,
      copiedBytes: 0,
    });
    expect(report.totalBytes).toBeGreaterThan(10_000);

    await cluster.propose({ kind: 'cancelMove', shard: order.shard, to: order.to });
    await settled(cluster);
    expect([theShard(cluster).owners, destination.running.store.shards()]).toEqual([[source.id], []]);

    const copied = cluster.propose({ kind: 'copyShard', ...order }).then(() => settled(cluster));
    expect(await durationOf(cluster, copied)).toBeGreaterThan(report.totalBytes / 2);
    expect(theShard(cluster)).toMatchObject({ owners: [order.source, order.to], pinnedCopies: 2 });
  },
);

describe('the rebalancer', () => {
  clusterTest(
    'follows the replication factor up and down',
    { nodes: 3, replicas: 1, settings: EAGER },
    async (cluster, a) => {
      const counter = new Counter(2);
      await counter.write(a, 100);
      for (const replication of [3, 2]) {
        await a.query(`ALTER RETENTION POLICY autogen ON db REPLICATION ${replication}`);
        await counter.during(cluster.rebalanced(), cluster.nodes);
        expect(ownerCounts(cluster)).toEqual([replication]);
      }
      expect(cluster.nodes.map((node) => node.running.store.shards().length)).toEqual([4, 4, 4]);
    },
  );

  clusterTest('starts nothing while it is paused', { ...ALONE, settings: EAGER }, async (cluster, a) => {
    await new Counter(4).write(a, 8);
    await cluster.propose({ kind: 'pauseRebalance', isPaused: true });
    const b = await joinNode(cluster);
    await cluster.clock.sleep(5000);
    expect(b.running.store.shards()).toEqual([]);
    await cluster.propose({ kind: 'pauseRebalance', isPaused: false });
    await cluster.rebalanced();
    expect(b.running.store.shards()).toHaveLength(2);
  });

  clusterTest(
    'drains a node although it is disabled, and then removes it',
    { ...PAIR, nodes: 3 },
    async (cluster, a, b, c) => {
      const counter = new Counter();
      await counter.write(a, 50);
      await cluster.propose({ kind: 'drainNode', node: c.id, isDraining: true });
      expect(await c.running.evicted).toMatchObject({ name: 'RemovedError' });
      cluster.retire(c);
      expect([cluster.state.nodes.length, ownerCounts(cluster)]).toEqual([2, [2]]);
      await counter.expectCount(b);
    },
  );

  clusterTest(
    'rebuilds the replicas of a dead node, and takes what only it had when it returns',
    { ...PAIR, settings: EAGER },
    async (cluster, a, b) => {
      const spare = await joinNode(cluster);
      const deadId = b.id;
      await a.write('m v=1 1', 'all');
      b.setConnected(false);
      await b.write('m v=2 2', 'one');
      b.crash();
      // Its hint for the other owner is lost, so only its copy has the second point.
      await b.disk.remove('/data/hh');
      await cluster.clock.sleep(15_000);
      expect(theShard(cluster).owners).toContain(deadId);
      await cluster.until('the rebuild', () => theShard(cluster).owners.includes(spare.id) && !theShard(cluster).move);
      expect([theShard(cluster).surplus, await held(spare)]).toEqual([[deadId], ['1=1']]);

      b.setConnected(true);
      await bringUp(cluster, b);
      await cluster.rebalanced();
      expect(await Promise.all([a, spare, b].map(held))).toEqual([['1=1', '2=2'], ['1=1', '2=2'], []]);
      await cluster.until('it to count as alive', () => cluster.state.nodes.every((node) => !node.isDead));
    },
  );

  clusterTest('declares nobody dead while most nodes are down', { settings: EAGER }, async (cluster, _, b, c) => {
    await takeDown(cluster, b, c);
    await cluster.clock.sleep(30_000);
    expect(cluster.state.nodes.filter((node) => node.isDead)).toEqual([]);
  });

  clusterTest(
    'rebuilds after a forced removal',
    { nodes: 3, replicas: 2, settings: EAGER },
    async (cluster, a, b, c) => {
      const counter = new Counter();
      await counter.write(a, 50, 'all');
      const { id } = c;
      cluster.retire(c);
      await cluster.propose({ kind: 'removeNode', node: id, force: true, loseData: false });
      await cluster.rebalanced();
      expect(ownerCounts(cluster)).toEqual([2]);
      await counter.expectCount(b);
    },
  );
});
