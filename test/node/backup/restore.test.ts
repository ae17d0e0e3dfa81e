import { expect } from 'vitest';
import { ABANDONED_AFTER_MS } from '../../../shared/backup/pending.ts';
import { allShards, findDatabase } from '../../../shared/metadata/lookup.ts';
import { SECOND } from '../../../shared/time/duration.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { DATABASE } from '../../simulation/workload.ts';
import { areEqual, cell, plant } from '../replication/anti-entropy/support.ts';
import { bringUp, clusterTest } from '../replication/support.ts';
import { onCoordinator, pointsOf, restoreCopy, SteppedRestore, takeBackup } from './support.ts';

const PAIR = { nodes: 2, replicas: 2 };
const YEAR_MICROS = 365 * 86_400e6;

function deleteIn(node: SimulatedNode, database: string, seconds: bigint): Promise<void> {
  const range = { start: seconds * SECOND, end: seconds * SECOND + 1n };
  return node.running.metadata.delete({ database, series: { kind: 'and', parts: [] }, range });
}

async function leftoversOn(node: SimulatedNode): Promise<string[]> {
  const known = allShards(node.running.metadata.state).map(({ shard }) => `${shard.id}`);
  const list = (name: string): Promise<string[]> => node.disk.list(`/data/data/${name}`).catch(() => []);
  return [...(await list('restoring')), ...(await list('shards')).filter((name) => !known.includes(name))];
}

clusterTest('deletes and overwrites are settled, and replicas are equal', PAIR, async (cluster, a, b) => {
  await a.write('m v=1 1\nm v=2 2\nm v=3 3\nm,host=gone v=4 4');
  await takeBackup(cluster, a.id);
  await a.query(`DELETE FROM m WHERE time = 2s; DROP SERIES FROM m WHERE host = 'gone'; DELETE FROM m WHERE time = 3s`);
  await a.write('m v=10 1\nm v=30 3');
  await restoreCopy(cluster, await takeBackup(cluster, a.id));

  expect(await pointsOf(b)).toEqual(['1=10', '3=30']);
  expect((await b.query('SHOW SERIES ON copy')).series[0].values).toEqual([['first'], ['m']]);
  const [, { shard }] = allShards(a.running.metadata.state);
  expect(await areEqual(a, b, shard.id)).toBe(true);
});

clusterTest('later writes and deletes beat values from a clock that was a year ahead', PAIR, async (cluster, a, b) => {
  await plant([a, b], [cell('x', 1, 1), cell('x', 2, 2), cell('x', 3, 3)], cluster.clock.wallMicros() + YEAR_MICROS);
  await restoreCopy(cluster, await takeBackup(cluster));
  await a.write('m,host=x v=9 1', 'all', 'copy');
  await deleteIn(b, 'copy', 2n);
  expect(await pointsOf(a)).toEqual(['1=9', '3=3']);
});

clusterTest('only the points within the bounds of a backup come back', { nodes: 1 }, async (cluster, a) => {
  await a.write('m v=1 1\nm v=2 2\nm v=3 3\nm v=4 4');
  await restoreCopy(cluster, await takeBackup(cluster, undefined, { start: 2n * SECOND, end: 4n * SECOND }));
  expect(await pointsOf(a)).toEqual(['2=2', '3=3']);
});

clusterTest(
  'a delete that comes before the commit does not reach what is restored',
  { nodes: 1 },
  async (cluster, a) => {
    await a.write('m v=1 1');
    const backup = await takeBackup(cluster);
    const restore = await SteppedRestore.begin(cluster, backup, { newdb: DATABASE, rp: 'autogen', newrp: 'old' });
    await a.query('DELETE FROM m');
    await restore.finish();
    expect((await a.query('SELECT v FROM old.m')).series[0].values).toEqual([[1, 1]]);
    expect(await pointsOf(a, DATABASE)).toEqual([]);
  },
);

clusterTest('power cuts between the steps lose nothing, and show nothing early', PAIR, async (cluster, a, b) => {
  await a.write('m v=1 1');
  const restore = await SteppedRestore.begin(cluster, await takeBackup(cluster));
  const cutPower = async (): Promise<void> => {
    for (const machine of cluster.machines) machine.crash('all');
    for (const machine of cluster.machines) machine.start();
    await cluster.settle();
    await cluster.clock.sleep(2000);
  };
  await restore.stage();
  await cutPower();
  await expect(restore.install()).rejects.toThrow(/ENOENT|fails its checksum/);
  await expect(restore.commit()).rejects.toThrow(/shard \d+ is not installed/);
  await restore.stage();
  await restore.install();
  await cutPower();
  expect(findDatabase(a.running.metadata.state, 'copy')).toBeUndefined();
  // A step whose reply was lost is repeated.
  await restore.finish();
  await restore.commit();
  await cutPower();
  expect([await pointsOf(a), await pointsOf(b)]).toEqual([['1=1'], ['1=1']]);
  expect([await leftoversOn(a), await leftoversOn(b)]).toEqual([[], []]);
});

clusterTest('an abandoned restore is cleared away, also from a node that was down', PAIR, async (cluster, a, b) => {
  const backup = await takeBackup(cluster);
  const [staged, installed] = [
    await SteppedRestore.begin(cluster, backup),
    await SteppedRestore.begin(cluster, backup),
  ];
  await staged.stage();
  await installed.stage();
  await installed.install();
  b.crash('none');
  await cluster.clock.sleep(ABANDONED_AFTER_MS / 2);
  await onCoordinator(cluster, (coordinator) => coordinator.propose({ kind: 'renewRestore', id: installed.id }));
  expect(await leftoversOn(a)).toHaveLength(2);
  await cluster.clock.sleep(ABANDONED_AFTER_MS * 0.75);
  expect(a.running.metadata.state.restores?.map(({ id }) => id)).toEqual([installed.id]);
  await cluster.clock.sleep(ABANDONED_AFTER_MS / 2);
  await bringUp(cluster, b);
  await cluster.clock.sleep(1000);

  expect([await leftoversOn(a), await leftoversOn(b)]).toEqual([[], []]);
  await expect(installed.commit()).rejects.toThrow('the restore was cancelled');
  expect(findDatabase(a.running.metadata.state, 'copy')).toBeUndefined();
});

clusterTest('a file that changed after it was verified is refused by name', { nodes: 1 }, async (cluster, a) => {
  const backup = await takeBackup(cluster);
  const [[name, bytes]] = backup.files;
  bytes[20] ^= 1;
  await expect(restoreCopy(cluster, backup)).rejects.toThrow(`${name}: page 0 fails its checksum`);
  expect(await leftoversOn(a)).toEqual([]);
});
