import { expect, test } from 'vitest';
import { CHANGES, copiesIn, fewestCopies, ModelCluster, zonesOf } from '../../../bench/rebalance/model.ts';

test('100 nodes and 100,000 shards stay balanced through every kind of change, with the fewest copies', async () => {
  const cluster = new ModelCluster(zonesOf(99), 3);
  cluster.addShards(100_000);
  for (const [name, change] of CHANGES) {
    change(cluster);
    const before = cluster.loads();
    const plan = await cluster.plan();
    cluster.carryOut(plan);
    expect(copiesIn(plan), name).toBeLessThanOrEqual(1.01 * fewestCopies(before, cluster.loads()));
    expect(cluster.spread('zone'), name).toBeLessThanOrEqual(1);
    expect(cluster.crowdedShards(), name).toBe(0);
  }
  expect((await cluster.plan()).moves).toEqual([]);
});
