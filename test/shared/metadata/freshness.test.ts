import { expect } from 'vitest';
import { clusterTest, DETECTION_MS } from '../../node/replication/support.ts';
import type { SimulatedCluster } from '../../simulation/cluster.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { GROUP_SECONDS } from '../../simulation/workload.ts';

const IN_NEW_GROUP = `m v=1 ${5 * GROUP_SECONDS}`;

/** Stops the node, and loses all that is sent to it, for as long as `change` takes. */
async function whilePaused(
  cluster: SimulatedCluster,
  node: SimulatedNode,
  change: () => Promise<unknown>,
): Promise<void> {
  const swallow = ({ to }: { to: string }): boolean => to === node.name;
  node.pause();
  cluster.network.blackHoles.add(swallow);
  await cluster.clock.sleep(DETECTION_MS);
  await change();
  cluster.network.blackHoles.delete(swallow);
  node.resume();
}

clusterTest('a node that was paused reads the shard groups made meanwhile', {}, async (cluster, a, _, c) => {
  await whilePaused(cluster, c, () => a.write(IN_NEW_GROUP, 'quorum'));
  expect(await c.query(`SELECT v FROM m WHERE time >= ${GROUP_SECONDS}s`)).toMatchObject({
    series: [{ values: [[5 * GROUP_SECONDS, 1]] }],
    warnings: [],
  });
});

clusterTest('a node that was paused obeys a delete made meanwhile', { replicas: 1 }, async (cluster, a, _, c) => {
  await a.write(Array.from({ length: 20 }, (_, host) => `m,host=${host} v=1 1`).join('\n'));
  await whilePaused(cluster, c, () => a.query('DELETE FROM m'));
  expect(await c.query('SELECT v FROM m')).toEqual({ series: [], warnings: [] });
});

clusterTest('a write that is refused for a wrong clock leaves no trace of it', {}, async (cluster, a) => {
  a.setSkew(24 * 3_600_000);
  await expect(a.write('m v=1 1')).rejects.toThrow('clock');
  a.setSkew(0);
  await cluster.clock.sleep(1000);
  await a.write('m v=1 1', 'all');
});

clusterTest('a node that is cut off warns, even if it knows of no shard to read', {}, async (cluster, a, _, c) => {
  c.setConnected(false);
  await cluster.clock.sleep(DETECTION_MS);
  await a.write(IN_NEW_GROUP, 'quorum');
  const { warnings } = await c.query(`SELECT v FROM m WHERE time >= ${GROUP_SECONDS}s`);
  expect(warnings).toEqual([expect.stringContaining('results may be incomplete')]);
});

clusterTest('a node that was paused does not write into a database dropped meanwhile', {}, async (cluster, a, _, c) => {
  const [{ name }] = a.running.metadata.state.databases;
  await whilePaused(cluster, c, () => a.query(`DROP DATABASE ${name}; CREATE DATABASE ${name}`));
  await c.write('m v=1 1', 'one');
  await cluster.clock.sleep(DETECTION_MS);
  expect((await a.query('SELECT v FROM m')).series).toMatchObject([{ values: [[1, 1]] }]);
});
