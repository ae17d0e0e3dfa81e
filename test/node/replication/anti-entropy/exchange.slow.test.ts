import { expect } from 'vitest';
import { bringUp, clusterTest, firstShard, held } from '../support.ts';
import { areEqual, cell, exchange, grid, gridCount, plant, shelve, total } from './support.ts';

const PAIR = { nodes: 2, replicas: 2 };
const CHECKING = { settings: { 'anti-entropy': { 'check-interval': '2s' } } };

clusterTest('a check gives every replica the newest of what any holds', CHECKING, async (cluster, a, b, c) => {
  await plant([a], [cell('x', 1, 1), cell('x', 4, 1)], 1000);
  await plant([b], [cell('x', 2, 2), cell('x', 4, 2)], 3000);
  await plant([c], [cell('x', 3, 3), cell('x', 4, 3)], 2000);
  await cluster.clock.sleep(12_000);
  for (const node of [a, b, c]) expect(await held(node)).toEqual(['1=1', '2=2', '3=3', '4=2']);
  expect(total(cluster, 'jobs')).toBe(1);
});

clusterTest('replicas that hold different values under one version come to agree', PAIR, async (_, a, b) => {
  await plant([a], [cell('x', 1, 1)]);
  await plant([b], [cell('x', 1, 2)]);
  expect(await areEqual(a, b)).toBe(false);
  await exchange(a, b);
  expect(await held(a)).toEqual(await held(b));
  expect(await areEqual(a, b)).toBe(true);
});

clusterTest(
  'what was deleted while a replica was down does not come back from it',
  CHECKING,
  async (cluster, a, b, c) => {
    await plant([c], [cell('x', 1, 1), cell('x', 5, 5)]);
    c.crash();
    await a.query('DELETE FROM m WHERE time < 3s');
    await bringUp(cluster, c);
    await cluster.clock.sleep(12_000);
    for (const node of [a, b, c]) expect(await held(node)).toEqual(['5=5']);
  },
);

const LOSSES = {
  scattered: (index) => index % 4001 === 7,
  'in one series': (index) => index >= 5300 && index < 5310,
  'at one time': (index) => index % 1000 === 400 && index < 10_000,
};
for (const [how, isLost] of Object.entries(LOSSES)) {
  clusterTest(`ten points missing ${how} cost few bytes, in either direction`, PAIR, async (cluster, a, b) => {
    const points = grid(40, 1000);
    const lost = points.filter((_, index) => isLost(index));
    await plant(
      [a, b],
      points.filter((_, index) => !isLost(index)),
    );
    await plant([a], lost.slice(0, 5));
    await plant([b], lost.slice(5));
    await exchange(a, b);
    expect([lost.length, await gridCount(a), await gridCount(b)]).toEqual([10, 40_000, 40_000]);
    expect(total(cluster, 'bytesRx')).toBeLessThan(16_000);
  });
}

clusterTest('steady writes cause no exchange, and hide no difference', CHECKING, async (cluster, a, b, c) => {
  await plant([a, b, c], grid(10, 300));
  let isWriting = true;
  const writers = [a, b, c].map(async (node, host) => {
    for (let turn = 0; isWriting; turn++) {
      await node.write(`m,host=${host} v=${turn} ${turn % 5}\nm,host=new${turn} v=1 1`);
      await cluster.clock.sleep(50);
    }
  });
  await cluster.clock.sleep(7000);
  expect(total(cluster, 'checks')).toBeGreaterThan(2);
  expect(total(cluster, 'valuesRx')).toBeLessThan(100);
  await plant([b], grid(11, 300).slice(-1));
  await cluster.clock.sleep(8000);
  expect([await gridCount(a), await gridCount(c)]).toEqual([3001, 3001]);
  expect(total(cluster, 'valuesRx')).toBeLessThan(500);
  isWriting = false;
  await Promise.all(writers);
});

clusterTest('checks leave idle shards closed', CHECKING, async (cluster, ...nodes) => {
  const lines = Array.from({ length: 20 }, (_, group) => `m,host=a v=1 ${group * 3600}`);
  await nodes[0].write(lines.join('\n'), 'all');
  for (let round = 0; round < 2; round++) {
    await Promise.all(nodes.map((node) => shelve(node)));
    await Promise.all(nodes.map((node) => bringUp(cluster, node)));
    await cluster.clock.sleep(5000);
  }
  expect(total(cluster, 'checks')).toBeGreaterThanOrEqual(40);
  expect(nodes.map((node) => node.running.store.table.counts.opens)).toEqual([0, 0, 0]);
});

clusterTest(
  'with anti-entropy off, only a repair that is asked for runs',
  { settings: { 'anti-entropy': { enabled: false, 'check-interval': '1s' } } },
  async (cluster, a, b) => {
    await plant([a], [cell('x', 1, 1)]);
    const { antiEntropy } = b.running;
    antiEntropy.repair(firstShard(b));
    expect(antiEntropy.status().repairs).toEqual([{ shard: firstShard(b), state: 'queued', reason: 'requested' }]);
    antiEntropy.cancelRepair(firstShard(b));
    await cluster.clock.sleep(10_000);
    expect(await held(b)).toEqual([]);
    antiEntropy.repair(firstShard(b));
    await cluster.until('the repair', () => antiEntropy.status().repairs.length === 0);
    expect(await held(b)).toEqual(['1=1']);
    expect(() => antiEntropy.repair(999)).toThrow('it does not own shard 999');
  },
);
