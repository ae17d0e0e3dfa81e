import { expect, it } from 'vitest';
import { PAGE_BYTES } from '../../../../node/storage/file/format.ts';
import { RepairStore } from '../../../../node/storage/repair/repair-store.ts';
import { grid, gridCount, plant, shelve, untilUnmarked } from '../../replication/anti-entropy/support.ts';
import { bringUp, clusterTest, firstShard } from '../../replication/support.ts';
import { SHARD, unhurried } from '../repair/support.ts';
import { noise, TestStore } from '../support.ts';

const FIRST = '/data/shards/1/00000001-00000001.data';
const SECOND = '/data/shards/1/00000002-00000002.data';

/** Fails reads of the file's second page as the system does, naming no file. Returns the function that ends it. */
function failReads(disk, path) {
  const { open } = disk;
  let isFailing = true;
  disk.open = async (opened, mode) => {
    const file = await open.call(disk, opened, mode);
    const readSync = (into, position) => {
      if (!isFailing || position !== PAGE_BYTES) return file.readSync(into, position);
      throw Object.assign(new Error('EIO: i/o error, read'), { code: 'EIO' });
    };
    return opened === path ? { ...file, readSync } : file;
  };
  return () => {
    isFailing = false;
  };
}

async function withTwoFiles() {
  const test = await TestStore.start();
  for (const from of [0, 8000]) {
    await test.write(noise(8000, from));
    await test.restart();
  }
  return test;
}

it('an I/O error names its file, and costs no data once it has passed', async () => {
  const test = await withTwoFiles();
  const recover = failReads(test.disk, FIRST);
  await expect(test.read()).rejects.toMatchObject({ code: 'EIO', message: `${FIRST}: EIO: i/o error, read` });
  recover();
  expect((await test.read())['noise v:float']).toHaveLength(16_000);
  expect(test.store.isDamaged(SHARD)).toBe(false);
});

it('a scrub goes on past a file that it cannot read', async () => {
  const test = await withTwoFiles();
  await (await test.disk.open(SECOND, 'update')).write([Buffer.from('rot')], 20_000);
  failReads(test.disk, FIRST);
  await expect(test.run(new RepairStore(test.store).scrub(SHARD, unhurried))).rejects.toThrow('EIO');
  await test.clock.advance(100);
  expect(await test.dataFiles()).toEqual(['00000001-00000001.data']);
});

clusterTest('a copy is mended after an operator sets a file aside and marks the shard', {}, async (cluster, ...all) => {
  const [node, peer] = all;
  const shard = firstShard(node);
  await plant(all, grid(5, 2000));
  await shelve(node);
  const directory = `/data/data/shards/${shard}`;
  await (await node.disk.open(`/data/data/damaged/${shard}`, 'create')).close();
  await node.disk.rename(`${directory}/00000001-00000001.data`, '/data/data/quarantine/unreadable.data');
  await bringUp(cluster, node);
  expect((await node.query('SELECT count(v) FROM grid')).series[0].values[0][1]).toBe(10_000);
  await cluster.until('the repair', () => !node.running.store.isDamaged(shard), 20_000);
  await untilUnmarked(cluster, peer);
  expect(await gridCount(node)).toBe(10_000);
});
