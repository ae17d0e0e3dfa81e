import { describe, expect, test } from 'vitest';
import { FileStream } from '../../../coordinator/log/file-stream.ts';
import { writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import { MembershipError } from '../../../shared/metadata/errors.ts';
import { allShards, needsRepair } from '../../../shared/metadata/lookup.ts';
import { MemoryNetwork } from '../../../shared/transport/memory.ts';
import { testHost } from '../../support/host.ts';
import { MemoryDisk } from '../../support/memory-disk.ts';
import { MetadataCluster, startMetadataCluster } from '../../support/metadata-cluster.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';
import { cloneDisk, databaseNames, virtualCluster } from './cluster.ts';
import { createDatabase, createGroups, policyOf } from './support.ts';

describe('joining', () => {
  test('nodes that start first wait for a coordinator, and say so', async () => {
    const clock = new VirtualClock();
    const cluster = new MetadataCluster({ clock });
    const nodes = await clock.run(Promise.all(['a', 'b', 'c'].map((name) => cluster.openNode(name))));
    const joining = Promise.all(nodes.map(({ replica }) => replica.join()));
    await clock.advance(60_000);
    const reason = 'waiting to join the cluster: no coordinator is reachable';
    expect(nodes[0].replica.readiness()).toEqual({ ready: false, reason });
    await clock.run(Promise.all([cluster.startCoordinator('x'), cluster.startCoordinator('y'), joining]));
    expect(new Set(nodes.map(({ replica }) => replica.nodeId)).size).toBe(3);
    for (const { replica } of nodes) expect(replica.state.nodes).toHaveLength(3);
  });

  test('can be given up, and a stopped node leaves no timer behind', async () => {
    const clock = new VirtualClock();
    const node = await clock.run(new MetadataCluster({ clock }).openNode('a'));
    const abort = new AbortController();
    clock.after(1100, () => abort.abort(new Error('stopping')));
    await expect(clock.run(node.replica.join(abort.signal))).rejects.toThrow('stopping');
    await node.stop();
    expect(clock.pendingTimers).toBe(0);
  });

  test.each(['node', 'coordinator'])(
    'a new %s waits, although the coordinator with auto-join off is the last to answer',
    async (role) => {
      const clock = new VirtualClock();
      const network = new MemoryNetwork({
        carry: ({ from, to }, deliver) =>
          void clock.after(from === 'coordinator-2' && to === 'new' ? 1000 : 1, deliver),
      });
      const { cluster, coordinators } = await virtualCluster(1, 2, { clock, network });
      const options = { disk: coordinators[1].kill(), settings: { 'auto-join': false } };
      const { coordinator } = await clock.run(cluster.startCoordinator('coordinator-2', options));
      await clock.advance(10_000);

      if (role === 'node') void cluster.startNode('new');
      else await clock.run(cluster.startCoordinator('new'));
      await clock.advance(10_000);
      expect(coordinator.waiting()).toMatchObject([{ role, httpAddress: 'new:8086' }]);
    },
  );

  test('a coordinator that is down keeps no newcomer out', async () => {
    const { coordinators, startNode } = await virtualCluster(1, 2);
    coordinators[1].kill();
    expect((await startNode('new')).replica.state.nodes).toHaveLength(2);
  });

  test('a known directory keeps its id at a new address and in a new zone', async () => {
    const { nodes, startNode, clock } = await virtualCluster(2);
    await startNode('moved', { disk: nodes[1].kill(), settings: { zone: 'b' } });
    await clock.advance(1000);
    expect(nodes[0].replica.state.nodes).toMatchObject([
      { id: 2 },
      { id: 3, incarnation: 1, httpAddress: 'moved:8086', labels: [{ key: 'zone', value: 'b' }] },
    ]);
  });

  test('a node whose copy is ruined gets it back, and is the same node', async () => {
    const { nodes, propose, startNode } = await virtualCluster(1);
    await propose(nodes[0], createDatabase('db'));
    const disk = nodes[0].kill();
    await writeFileAtomically(disk, '/data/meta/log', Buffer.from('ruined beyond all recognition'));
    const { state } = (await startNode('node-1', { disk })).replica;
    expect(databaseNames(state)).toEqual(['db']);
    expect(state.nodes).toMatchObject([{ id: 2, incarnation: 1 }]);
  });
});

describe('an empty disk', () => {
  test('at the same address keeps the id, and every replica there is marked for repair', async () => {
    const { nodes, propose, startNode } = await virtualCluster(2);
    await propose(nodes[0], createDatabase('db'));
    await propose(nodes[0], createGroups(policyOf(nodes[0].replica.state), 0n));
    nodes[1].kill();
    const { nodeId, state } = (await startNode('node-2')).replica;
    expect(state.nodes).toMatchObject([{ id: 2 }, { id: nodeId, incarnation: 2 }]);
    expect(allShards(state).map(({ shard }) => needsRepair(shard, nodeId))).toEqual([true]);
  });

  test('under the same name keeps the id at any address, and another name is another node', async () => {
    const { startNode } = await virtualCluster(0);
    const first = await startNode('here', { settings: { name: 'alpha' } });
    first.kill();
    expect((await startNode('here', { settings: { name: 'beta' } })).replica.nodeId).not.toBe(first.replica.nodeId);
    expect((await startNode('there', { settings: { name: 'alpha' } })).replica.nodeId).toBe(first.replica.nodeId);
  });

  test('does not displace a live node: its address makes a new node, and its name is refused', async () => {
    const { startNode } = await virtualCluster(0);
    const first = await startNode('localhost', { settings: { name: 'alpha' } });
    expect((await startNode('localhost')).replica.nodeId).not.toBe(first.replica.nodeId);
    await expect(startNode('other', { settings: { name: 'alpha' } })).rejects.toEqual(
      new MembershipError('node 2 already has the name "alpha"'),
    );
    expect(first.replica.readiness().ready).toBe(true);
  });

  test('keeps out the directory that it replaced, until it is gone itself', async () => {
    const { nodes, startNode } = await virtualCluster(1);
    const [old, older] = [await cloneDisk(nodes[0]), await cloneDisk(nodes[0])];
    nodes[0].kill();
    const replacement = await startNode('node-1');
    await expect(startNode('old', { disk: old })).rejects.toThrow(MembershipError);
    replacement.kill();
    expect((await startNode('older', { disk: older })).replica.state.nodes).toMatchObject([{ id: 2, incarnation: 3 }]);
  });

  test('on a coordinator keeps its id too', async () => {
    const { coordinators, nodes, cluster, clock } = await virtualCluster(1);
    coordinators[0].kill();
    await cluster.startCoordinator('coordinator-1');
    await clock.advance(5000);
    expect(nodes[0].replica.state.coordinators).toMatchObject([{ id: 1, incarnation: 2 }]);
  });
});

describe('two processes with one identity', () => {
  test('the second is refused at start', async () => {
    const { nodes, startNode, clock } = await virtualCluster(2);
    await clock.advance(1000);
    await expect(startNode('clone', { disk: await cloneDisk(nodes[0]) })).rejects.toEqual(
      new MembershipError('node 2 is already running in another process'),
    );
    expect(nodes[0].replica.readiness().ready).toBe(true);
    expect(nodes[1].replica.liveness.peer(nodes[0].replica.nodeId)?.processId).toBe(nodes[0].rpc.self);
  });

  test('the younger gives way when a partition that hid them heals', async () => {
    const { nodes, startNode, cluster, clock } = await virtualCluster(1);
    await clock.advance(1000);
    cluster.network.setConnected('clone', false);
    const clone = await startNode('clone', { disk: await cloneDisk(nodes[0]) });
    cluster.network.setConnected('clone', true);
    expect((await clock.run(clone.replica.evicted)).message).toContain('already running');
    expect(nodes[0].replica.readiness().ready).toBe(true);
  });
});

describe("another cluster's directory", () => {
  test('is refused by a cluster that has nodes, and neither side changes', async () => {
    const ours = await virtualCluster(1);
    const theirs = await virtualCluster(1, 1, { seed: 2 });
    await theirs.propose(theirs.nodes[0], createDatabase('theirs'));
    await expect(ours.startNode('stray', { disk: theirs.nodes[0].kill() })).rejects.toThrow('belongs to cluster');
    await ours.clock.advance(2000);
    expect(ours.coordinators[0].coordinator.state).toMatchObject({ databases: [], nodes: [{ id: 2 }] });
  });

  test('of a single server becomes the first member of a new cluster', async () => {
    const clock = new VirtualClock();
    const stream = await FileStream.open(testHost({ disk: new MemoryDisk() }), '/stream');
    const [single] = (await startMetadataCluster({ nodes: 1, clock, stream, seed: 2 })).nodes;
    await clock.run(single.replica.propose(createDatabase('db')));

    const { startNode, propose } = await virtualCluster(0, 3);
    const first = await startNode('first', { disk: single.kill() });
    const second = await startNode('second');
    await propose(second, createDatabase('more'));
    expect(first.replica.nodeId).toBe(single.replica.nodeId);
    expect(databaseNames(first.replica.state)).toEqual(['db', 'more']);
    expect(first.replica.state.databases.map(({ id }) => id)).toEqual([1, 2]);
  });
});
