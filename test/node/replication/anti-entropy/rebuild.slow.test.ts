import { expect } from 'vitest';
import { point } from '../../storage/support.ts';
import { bringUp, clusterTest, durationOf, firstShard, held } from '../support.ts';
import { areEqual, fetchFiles, grid, gridCount, markCount, NEVER, plant, shelve, untilUnmarked } from './support.ts';

const MEBIBYTE = 2 ** 20;
const SLOW_PAIR = { nodes: 2, replicas: 2, settings: { 'anti-entropy': { 'max-throughput': '512k' } } };

/** Four mebibytes that do not compress. */
function bulk({ random }) {
  const noise = () => Buffer.from(Uint8Array.from({ length: 3072 }, () => random.below(256))).toString('base64');
  return Array.from({ length: 1024 }, (_, time) => point('bulk', time, { text: noise() }));
}

async function wipe(cluster, node) {
  node.wipe();
  await cluster.clock.sleep(5000);
  await bringUp(cluster, node);
}

async function corrupt(node, directory, position) {
  const file = await node.disk.open(`${directory}/${(await node.disk.list(directory))[0]}`, 'update');
  await file.write([Buffer.from('rot')], position);
  await file.sync();
}

clusterTest('a wiped node gets files while writes go on', {}, async (cluster, a, b, c) => {
  await plant([a, b, c], grid(10, 1000));
  await wipe(cluster, c);
  let written = 0;
  for (; markCount(a) > 0; written++) await a.write(`m,host=${written} v=1 1`);
  await cluster.settle();
  expect(written).toBeGreaterThan(0);
  expect([await gridCount(c), (await held(c)).length]).toEqual([10_000, written]);
  expect(c.statistic('ae', 'filesRx')).toBe(1);
  expect(c.statistic('ae', 'valuesRx')).toBeLessThan(1000);
});

clusterTest(
  'a copy that vanished with no mark is noticed and fetched',
  { settings: { 'anti-entropy': { 'check-interval': '2s' } } },
  async (cluster, ...nodes) => {
    await plant(nodes, grid(2, 1000));
    for (const node of nodes) {
      const shard = firstShard(node);
      await shelve(node);
      await node.disk.remove(`/data/data/shards/${shard}`);
      await bringUp(cluster, node);
      await cluster.clock.sleep(10_000);
      expect([await gridCount(node), node.statistic('ae', 'filesRx'), markCount(node)]).toEqual([2000, 1, 0]);
    }
  },
);

clusterTest(
  'a scrub finds rot, and the copy is rebuilt',
  { settings: { 'anti-entropy': { 'scrub-interval': '5s' } } },
  async (cluster, a, b, c) => {
    await plant([a, b, c], grid(10, 1000));
    await shelve(c);
    await corrupt(c, `/data/data/shards/${firstShard(a)}`, 20_000);
    await bringUp(cluster, c);
    await cluster.until('the files', () => c.statistic('ae', 'filesRx') > 0, 20_000);
    await untilUnmarked(cluster, a);
    await cluster.until('the damage mark to clear', () => !c.running.store.isDamaged(firstShard(c)), 1000);
    expect(await gridCount(c)).toBe(10_000);
  },
);

for (const victim of ['source', 'destination']) {
  clusterTest(`a copy resumes after its ${victim} is killed`, SLOW_PAIR, async (cluster, a, b) => {
    await plant([a], bulk(cluster));
    await wipe(cluster, b);
    await cluster.until('most of the copy', () => b.statistic('ae', 'bytesRx') > 2.5 * MEBIBYTE);
    const before = victim === 'source' ? b.statistic('ae', 'bytesRx') : 0;
    const node = victim === 'source' ? a : b;
    node.crash('none');
    await bringUp(cluster, node);
    await untilUnmarked(cluster, a, 60_000);
    expect(b.statistic('ae', 'bytesRx') - before).toBeLessThan(2 * MEBIBYTE);
    expect(await areEqual(b, a)).toBe(true);
  });
}

clusterTest(
  'a copy keeps to the rate, tells its progress, can be cancelled, and distrusts what it resumes',
  SLOW_PAIR,
  async (cluster, a, b) => {
    await plant([a], bulk(cluster));
    const shard = firstShard(a);
    const { antiEntropy } = b.running;
    const cancel = new AbortController();
    const onProgress = ({ copiedBytes, totalBytes }) => {
      expect(antiEntropy.status().copies).toMatchObject([{ shard, from: a.id, copiedBytes, totalBytes }]);
      if (copiedBytes >= MEBIBYTE) cancel.abort(new Error('cancelled'));
    };
    await expect(fetchFiles(b, a, { signal: cancel.signal, onProgress })).rejects.toThrow('cancelled');
    await corrupt(b, `/data/data/incoming/${shard}`, 20_000);
    await expect(fetchFiles(b, a, { signal: NEVER })).rejects.toThrow('fails its checksum');
    expect(await durationOf(cluster, fetchFiles(b, a, { signal: NEVER }))).toBeGreaterThan(7500);
    expect(await areEqual(b, a)).toBe(true);
    expect(await b.disk.list('/data/data/incoming')).toEqual([]);
  },
);

clusterTest(
  'without auto-repair-missing a wiped copy waits to be asked for',
  { settings: { 'anti-entropy': { 'auto-repair-missing': false, 'check-interval': '2s' } } },
  async (cluster, a, b, c) => {
    await plant([a, b, c], grid(2, 100));
    await wipe(cluster, c);
    await cluster.clock.sleep(10_000);
    expect(c.running.antiEntropy.status().repairs).toMatchObject([{ state: 'missing', reason: 'empty disk' }]);
    expect(await gridCount(c)).toBe(0);
    c.running.antiEntropy.repair(firstShard(c));
    await untilUnmarked(cluster, a);
    expect(await gridCount(c)).toBe(200);
  },
);
