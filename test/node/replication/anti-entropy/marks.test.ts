import { describe, expect } from 'vitest';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import { bringUp, clusterTest, failWrites, firstShard, held, marksOf, takeDown } from '../support.ts';
import { cell, grid, gridCount, mark, markCount, plant, untilUnmarked } from './support.ts';

const NO_HINTS = { settings: { 'hinted-handoff': { enabled: false } } };

clusterTest(
  'writes whose hints were dropped arrive without waiting for a check',
  NO_HINTS,
  async (cluster, a, _, c) => {
    await takeDown(cluster, c);
    await a.write('m,host=x v=1 1');
    await cluster.until('the mark', () => markCount(a) === 1);
    await bringUp(cluster, c);
    await untilUnmarked(cluster, a, 3000);
    expect(await held(c)).toEqual(['1=1']);
  },
);

clusterTest('a mark stays until the last owner has been consulted', {}, async (cluster, a, b, c) => {
  await plant([b], [cell('x', 1, 1)]);
  await plant([c], [cell('x', 2, 2)]);
  await takeDown(cluster, c);
  await mark(a);
  await cluster.clock.sleep(20_000);
  expect(await held(a)).toEqual(['1=1']);
  expect(a.running.antiEntropy.status().repairs).toMatchObject([{ state: 'waiting', reason: 'test' }]);
  await bringUp(cluster, c);
  await untilUnmarked(cluster, a, 3000);
  for (const node of [a, b, c]) expect(await held(node)).toEqual(['1=1', '2=2']);
});

clusterTest('owners that are all marked at once each end up with everything', {}, async (cluster, ...nodes) => {
  for (const [index, node] of nodes.entries()) await plant([node], [cell('x', index, index)]);
  await Promise.all(nodes.map((node) => mark(node)));
  await untilUnmarked(cluster, nodes[0]);
  for (const node of nodes) expect(await held(node)).toEqual(['0=0', '1=1', '2=2']);
});

clusterTest(
  'a mark made during a repair brings another',
  { nodes: 2, replicas: 2, settings: { 'anti-entropy': { 'max-throughput': 20_000 } } },
  async (cluster, a, b) => {
    await plant([a, b], grid(5, 1000));
    await plant([b], [cell('x', 1, 1)]);
    await mark(a);
    await cluster.until('the first digests', () => a.statistic('ae', 'valuesRead') > 0);
    await plant([b], [cell('x', 2, 2)], cluster.clock.wallMicros() + 1e6);
    await mark(a);
    await untilUnmarked(cluster, a, 60_000);
    expect(await held(a)).toEqual(['1=1', '2=2']);
    expect(a.statistic('ae', 'jobs')).toBe(2);
  },
);

clusterTest('a mark stays while another owner is waiting for hints', {}, async (cluster, a, b, c) => {
  failWrites(b, /\.log$/);
  await a.write('m,host=x v=1 1');
  await mark(c);
  await mark(b);
  await cluster.clock.sleep(5000);
  expect(marksOf(a, c.id)).toEqual(['test']);
  b.diskFault = undefined;
  await untilUnmarked(cluster, a, 60_000);
});

clusterTest(
  'the only copy of a shard stays marked until an operator accepts its loss',
  { nodes: 1, replicas: 1 },
  async (cluster, a) => {
    await mark(a);
    await cluster.clock.sleep(5000);
    expect(a.running.antiEntropy.status().repairs).toMatchObject([{ state: 'lost' }]);
    expect(markCount(a)).toBe(1);
    a.running.antiEntropy.repair(firstShard(a));
    await untilUnmarked(cluster, a);
    expect(await a.disk.stat('/data/data/digests')).toBeUndefined();
  },
);

clusterTest(
  'accepting a loss also covers a mark that another node has yet to send',
  { nodes: 2, replicas: 1 },
  async (cluster, ...nodes) => {
    const [{ shard }] = allShards(nodes[0].running.metadata.state);
    const owner = nodes.find(({ id }) => id === shard.owners[0]);
    const { marks } = nodes.find((node) => node !== owner).running.replication.lag;
    await marks.add({ node: owner.id, shard: shard.id }, 'first loss');
    await cluster.until('the first mark', () => markCount(owner) === 1);
    await cluster.clock.sleep(300);
    await marks.add({ node: owner.id, shard: shard.id }, 'second loss');
    await cluster.clock.sleep(50);
    expect(marksOf(owner, owner.id)).toEqual(['first loss']);
    owner.running.antiEntropy.repair(shard.id);
    await cluster.clock.sleep(10_000);
    expect(markCount(owner)).toBe(0);
  },
);

describe('with anti-entropy off, a repair that is asked for', () => {
  const OFF = { nodes: 2, replicas: 2, settings: { 'anti-entropy': { enabled: false } } };

  clusterTest('clears the mark, although the marks were listed a moment before', OFF, async (cluster, a) => {
    await cluster.clock.sleep(1000);
    await mark(a);
    await cluster.clock.sleep(50);
    a.running.antiEntropy.repair(firstShard(a));
    await untilUnmarked(cluster, a);
  });

  clusterTest('clears the mark that it sets itself on a missing copy', OFF, async (cluster, a, b) => {
    await plant([b], grid(101, 1000));
    a.running.antiEntropy.repair(firstShard(a));
    await cluster.clock.sleep(20_000);
    expect([await gridCount(a), a.statistic('ae', 'filesRx'), markCount(a)]).toEqual([101_000, 1, 0]);
    expect(a.running.antiEntropy.status().repairs).toEqual([]);
  });
});
