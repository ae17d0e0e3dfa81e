import { expect } from 'vitest';
import { gatherReport } from '../../../shared/cluster/gather.ts';
import { COMPACT, ORDER_QUEUES } from '../../../shared/cluster/protocol.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import { SECOND } from '../../../shared/time/duration.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { untilUnmarked } from '../replication/anti-entropy/support.ts';
import { bringUp, clusterTest, failWrites, firstShard, held, marksOf, takeDown } from '../replication/support.ts';

async function compact(node: SimulatedNode): Promise<void> {
  for await (const _ of node.running.cluster.rpc.stream(nodePeer(node.id), COMPACT, firstShard(node))) return;
}

clusterTest('queries read a truncated group and its successor as one', { replicas: 1 }, async (_, a, b) => {
  const lines = (seconds: number): string =>
    ['x', 'y', 'z'].map((host) => `m,host=${host} v=${seconds} ${seconds}`).join('\n');
  for (const seconds of [10, 30, 50]) await a.write(lines(seconds));
  await a.running.metadata.propose({ kind: 'truncateShardGroups', at: 20n * SECOND });
  await a.write([15, 40, 60].map(lines).join('\n'));
  const values = async (text: string): Promise<unknown[]> =>
    (await b.query(text)).series[0].values?.map((row) => row[1]) ?? [];
  expect(a.running.metadata.state.databases[0].policies[0].groups).toHaveLength(2);
  expect(await values("SELECT v FROM m WHERE host = 'x'")).toEqual([10, 15, 30, 40, 50, 60]);
  expect(await values('SELECT v FROM m GROUP BY host ORDER BY time DESC LIMIT 3')).toEqual([60, 50, 40]);
  expect(await values('SELECT count(v) FROM m WHERE time >= 0 AND time < 80s GROUP BY time(20s)')).toEqual([
    6, 3, 6, 3,
  ]);
  expect(await values('SELECT last(v) FROM m WHERE time < 55s')).toEqual([50]);
  await a.query('DELETE FROM m WHERE time >= 40s');
  expect(await values('SELECT count(v) FROM m')).toEqual([9]);
});

clusterTest(
  'purged hints become a mark, and a repair brings their writes',
  { nodes: 2, replicas: 2 },
  async (cluster, a, b) => {
    const replica = { node: b.id, shard: firstShard(a) };
    await takeDown(cluster, b);
    await a.write('m,host=x v=1 1');
    const { nodes, shards } = await gatherReport(a.running.cluster, 'troubled');
    expect(nodes.find(({ id }) => id === a.id)?.figures?.handoff).toMatchObject([{ queues: [{ state: 'waiting' }] }]);
    expect(shards[0].copies).toContainEqual(expect.objectContaining({ node: replica.node, state: 'down' }));
    await a.running.cluster.rpc.call(nodePeer(a.id), ORDER_QUEUES, { action: 'purge', replicas: [replica] });
    await cluster.until('the mark', () => marksOf(a, replica.node).includes('hints were purged'));
    expect(a.statistic('hh', 'queueBytes')).toBe(0);
    await bringUp(cluster, b);
    await untilUnmarked(cluster, a);
    expect(await held(b)).toEqual(['1=1']);
  },
);

clusterTest('a compaction that is asked for leaves one file, or says why not', { nodes: 1 }, async (_, a) => {
  const [shard] = a.running.store.table.shards.values();
  await shard.flush();
  await a.write('m,host=x v=1 1');
  await shard.flush();
  failWrites(a, /shards/);
  await expect(compact(a)).rejects.toThrow('2 files could be one, but a compaction failed');
  a.diskFault = undefined;
  await compact(a);
  expect([shard.files?.length, await held(a)]).toEqual([1, ['1=1']]);
});
