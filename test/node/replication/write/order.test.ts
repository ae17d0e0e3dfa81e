import { expect } from 'vitest';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import { hashKey } from '../../../../shared/series/key.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { bringUp, clusterTest, held, takeDown } from '../support.ts';

const MINUTE_MS = 60_000;

/** Those of `nodes` that own the series `m` in the first group, and those that do not. */
function byOwnership(nodes: SimulatedNode[]): { owners: SimulatedNode[]; others: SimulatedNode[] } {
  const { group } = allShards(nodes[0].running.metadata.state)[0];
  const { owners } = group.shards[hashKey(Buffer.from('m')) % group.slots];
  return {
    owners: nodes.filter(({ id }) => owners.includes(id)),
    others: nodes.filter(({ id }) => !owners.includes(id)),
  };
}

clusterTest(
  'the later of two overwrites wins through a node that owns nothing and whose clock is behind',
  { nodes: 4, replicas: 2 },
  async (cluster, ...nodes) => {
    const { owners, others } = byOwnership(nodes);
    const [fast, slow] = others;
    cluster.network.blackHoles.add(({ to, subject }) => to === slow.name && subject.includes('heartbeat'));
    fast.setSkew(5 * MINUTE_MS);
    await fast.write('m v=1 1');
    await slow.write('m v=2 1');
    expect(await Promise.all(owners.map(held))).toEqual([['1=2'], ['1=2']]);
    expect(slow.statistic('write', 'writeRestamp')).toBe(1);
  },
);

clusterTest('quorums that overlap in one restarted owner keep their order', {}, async (cluster, a, b, c) => {
  await takeDown(cluster, c);
  a.setSkew(5 * MINUTE_MS);
  await a.write('m v=1 1', 'quorum');
  await takeDown(cluster, a, b);
  cluster.coordinators[0].crash();
  await bringUp(cluster, c);
  cluster.network.blackHoles.add(({ to, subject }) => to === c.name && subject.includes('heartbeat'));
  b.start();
  await cluster.until('b to start', () => b.service !== undefined);
  await c.write('m v=2 1', 'quorum');
  expect(await held(b)).toEqual(['1=2']);
});

clusterTest(
  'a write survives an earlier delete that its node has not heard of',
  { nodes: 4, replicas: 2 },
  async (cluster, ...nodes) => {
    const { owners, others } = byOwnership(nodes);
    const [fast, slow] = others;
    fast.setSkew(5 * MINUTE_MS);
    slow.setConnected(false);
    await fast.query('DELETE FROM m');
    cluster.network.blackHoles.add(({ to, subject }) => to === slow.name && subject.includes('heartbeat'));
    slow.setConnected(true);
    await slow.write('m v=2 1', 'any');
    await cluster.clock.sleep(1000);
    expect(await Promise.all(owners.map(held))).toEqual([['1=2'], ['1=2']]);
  },
);

clusterTest('concurrent writes of different points are not sent twice', {}, async (_, ...nodes) => {
  const client = async (node: SimulatedNode): Promise<void> => {
    for (let second = 0; second < 30; second++) await node.write(`m,host=${node.name} v=1 ${second}`);
  };
  await Promise.all(nodes.map(client));
  expect(nodes.map((node) => node.statistic('write', 'writeRestamp'))).toEqual([0, 0, 0]);
});

clusterTest('a node whose clock is far off takes no writes, and spoils no one else', {}, async (cluster, a, b) => {
  a.setSkew(365 * 24 * 60 * MINUTE_MS);
  await cluster.clock.sleep(1000);
  await expect(a.write('m v=1 1')).rejects.toMatchObject({ status: 500, message: expect.stringContaining('clock') });
  await b.write('m v=2 1', 'all');
  await b.query('DELETE FROM m');
  expect(await held(a)).toEqual([]);
  expect(b.statistic('clock', 'aheadNs')).toBeLessThan(2e9);
});
