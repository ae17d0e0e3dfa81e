import { describe, expect, it } from 'vitest';
import { ShardDamagedError, UnknownShardError } from '../../../node/storage/errors.ts';
import { encodeFrame } from '../../../shared/bytes/frame.ts';
import { writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import { noise, point, readAll, TestStore } from './support.ts';

const ONE_POINT = [point('cpu', 1, { v: 1 })];
const STORED = { 'cpu v:float': [[1n, 1]] };
const MINUTE_MS = 60_000;

async function flipBit(test, path, offset) {
  const bytes = await test.disk.readFile(path);
  bytes[offset] ^= 1;
  const file = await test.disk.open(path, 'update');
  await file.write([bytes], 0);
  await file.sync();
  await file.close();
}

describe('a shard', () => {
  it('flushes and closes when idle, and opens again when read', async () => {
    const test = await TestStore.start({
      'cache-snapshot-write-cold-duration': 5000,
      'shard-idle-close-duration': 9000,
    });
    await test.write(ONE_POINT);
    const numbering = await test.reading((reader) => reader.numbering);
    await test.clock.advance(7000);
    expect(await test.disk.list('/data/logs')).toEqual([]);
    expect(test.statistic('storage')).toMatchObject({ openShards: 1, memBytes: 0 });
    await test.clock.advance(4000);
    expect(test.statistic('storage')).toMatchObject({ openShards: 0, openFiles: 0 });
    expect(await test.read()).toEqual(STORED);
    expect(await test.reading((reader) => reader.numbering)).not.toBe(numbering);
    expect(test.statistic('storage')).toMatchObject({ indexCacheHits: 2, indexCacheMisses: 1 });
  });

  it.each([
    ['max-open-shards', 3],
    ['max-open-files', 3],
    ['index-cache-size', 8000],
  ])('stays closed at start-up, and closes to keep within %s', async (setting, limit) => {
    const test = await TestStore.start({ [setting]: limit });
    for (let shard = 1; shard <= 8; shard++) await test.write(noise(3000), { shard });
    await test.restart();
    expect(test.statistic('storage').openShards).toBe(0);
    for (const shard of test.store.shards()) await test.reading((reader) => reader.measurements(), shard);
    await test.clock.advance(1000);
    expect(test.statistic('storage').openShards).toBeOneOf([1, 2, 3]);
  });

  it('has its log recovered in the background after a crash', async () => {
    const test = await TestStore.start();
    await test.write(ONE_POINT);
    await test.crash('all');
    await test.clock.advance(2000);
    expect(await test.disk.list('/data/logs')).toEqual([]);
    expect(await test.dataFiles()).toEqual(['00000001-00000001.data']);
    expect(await test.run(test.store.diskBytes(1))).toBe(
      (await test.disk.stat('/data/shards/1/00000001-00000001.data')).sizeBytes,
    );
  });

  it('is gone for good once dropped, and can be written afresh', async () => {
    const test = await TestStore.start();
    await test.write(noise(10));
    await test.flush();
    await test.write(noise(10));
    await test.run(test.store.drop(1));
    await test.crash('all');
    expect(test.store.shards()).toEqual([]);
    await test.write(ONE_POINT);
    expect(await test.read()).toEqual(STORED);
  });

  it('blocks no other while its drop is slow', async () => {
    const test = await TestStore.start();
    await test.write(ONE_POINT);
    test.disk.beforeChange = (operation, path) =>
      operation === 'remove' && path === '/data/shards/1' ? test.clock.sleep(MINUTE_MS) : undefined;
    const dropping = test.store.drop(1);
    await test.write(ONE_POINT, { shard: 2 });
    await test.flush(2);
    expect(test.clock.monotonicMs()).toBeLessThan(MINUTE_MS);
    await test.run(dropping);
    expect(test.store.shards()).toEqual([2]);
  });

  it('is left alone while metadata does not mention it', async () => {
    const test = await TestStore.start();
    await test.write(ONE_POINT);
    test.descriptions.set(1, null);
    await test.crash('all');
    await test.clock.advance(5000);
    await expect(test.read()).rejects.toThrow(UnknownShardError);
    test.descriptions.clear();
    expect(await test.read()).toEqual(STORED);
  });

  it('that cannot be loaded fails by itself, and recovers unaided', async () => {
    const test = await TestStore.start();
    for (const shard of [1, 2]) await test.write(ONE_POINT, { shard });
    await test.restart();
    const { list } = test.disk;
    test.disk.list = (path) =>
      path === '/data/shards/1' ? Promise.reject(new Error('EIO')) : list.call(test.disk, path);
    await expect(test.read(1)).rejects.toThrow('shard 1 cannot start: EIO');
    expect(await test.read(2)).toEqual(STORED);
    test.disk.list = list;
    await test.clock.advance(1000);
    expect(await test.read(1)).toEqual(STORED);
  });
});

describe('a damaged data file', () => {
  async function startWithDamage() {
    const test = await TestStore.start();
    await test.write(noise(8000));
    await test.flush();
    await test.write(ONE_POINT);
    await test.restart();
    await flipBit(test, '/data/shards/1/00000001-00000001.data', 20_000);
    return test;
  }

  it('fails the read that meets it, is quarantined and reported, and the rest is served', async () => {
    const test = await startWithDamage();
    const notices = [];
    test.store.onDamage((damage) => notices.push(damage));
    await expect(test.read()).rejects.toThrow(ShardDamagedError);
    expect(await test.read()).toEqual(STORED);
    expect(notices).toEqual([
      { shard: 1, path: '/data/shards/1/00000001-00000001.data', reason: 'page 1 fails its checksum' },
    ]);
    expect(await test.disk.list('/data/quarantine')).toHaveLength(1);
    await test.crash('all');
    expect(test.store.isDamaged(1)).toBe(true);
    await test.run(test.store.markRepaired(1));
    await test.crash('all');
    expect(test.store.isDamaged(1)).toBe(false);
  });

  it('does not take with it the sound file that has since been given its name', async () => {
    const test = await TestStore.start();
    await test.write(noise(8000));
    await test.restart();
    await flipBit(test, '/data/shards/1/00000001-00000001.data', 20_000);
    await test.reading(async (slowReader) => {
      await expect(test.read()).rejects.toThrow(ShardDamagedError);
      await test.write(ONE_POINT);
      await test.flush();
      expect(await test.dataFiles()).toEqual(['00000001-00000001.data']);
      expect(() => readAll(slowReader)).toThrow(ShardDamagedError);
    });
    expect(await test.read()).toEqual(STORED);
    expect(await test.disk.list('/data/quarantine')).toHaveLength(1);
  });

  it('is quarantined if it is cut between two pages while it is open', async () => {
    const test = await TestStore.start();
    await test.write(noise(8000));
    await test.restart();
    await test.reading((reader) => reader.measurements());
    await (await test.disk.open('/data/shards/1/00000001-00000001.data', 'update')).truncate(16_384);
    await expect(test.read()).rejects.toThrow(ShardDamagedError);
    expect(await test.read()).toEqual({});
    expect(test.store.isDamaged(1)).toBe(true);
  });

  it('is found by a compaction, which copies nothing out of it', async () => {
    const test = await startWithDamage();
    for (let flushes = 0; flushes < 2; flushes++) {
      await test.write(ONE_POINT);
      await test.flush();
    }
    await test.clock.advance(1000);
    expect(test.store.isDamaged(1)).toBe(true);
    expect(await test.read()).toEqual(STORED);
  });
});

describe('a store', () => {
  it('refuses a directory of a newer format untouched', async () => {
    const test = await TestStore.start();
    await test.run(test.store.stop());
    const newer = { name: 'state', magic: 'TMST', version: 2, maxBytes: 9 };
    await writeFileAtomically(test.disk, '/data/state', encodeFrame(newer, new Uint8Array()));
    const { changes } = test.disk;
    await expect(test.open()).rejects.toThrow('/data: the storage directory has format version 2');
    expect(test.disk.changes).toBe(changes);
  });

  it('lists a damaged shard that has no file left, so that it can be dropped', async () => {
    const test = await TestStore.start();
    await (await test.disk.open('/data/damaged/5', 'create')).close();
    await test.restart();
    expect(test.store.shards()).toEqual([5]);
    await test.run(test.store.drop(5));
    expect(await test.disk.list('/data/damaged')).toEqual([]);
  });

  it('rebuilds a damaged state file from its data', async () => {
    const test = await TestStore.start();
    await test.write(ONE_POINT);
    const highest = test.store.highestVersion();
    await test.run(test.store.stop());
    await flipBit(test, '/data/state', 18);
    await test.open();
    expect(test.store.highestVersion()).toEqual(highest);
  });

  it('finishes the writes under way when it stops, refuses later ones, and leaves no log or timer', async () => {
    const test = await TestStore.start();
    await test.run(Promise.all([test.send(ONE_POINT), test.store.stop()]));
    await expect(test.write(ONE_POINT)).rejects.toThrow('storage is stopping');
    expect(await test.disk.list('/data/logs')).toEqual([]);
    expect(test.clock.pendingTimers).toBe(0);
    await test.open();
    expect(await test.read()).toEqual(STORED);
  });

  it('counts what it does under InfluxDB’s names', async () => {
    const test = await TestStore.start({ 'block-cache-size': 32_768 });
    await test.write([point('cpu', 1, { v: 1, w: 2 }), point('cpu,a=b', 1, { v: 1 }), point('cpu', 2, { v: 'no' })]);
    const counts = {
      writeReq: 1,
      writePointsOk: 2,
      writePointsDropped: 1,
      writeValuesOk: 3,
      seriesCreate: 2,
      fieldsCreate: 2,
    };
    expect(test.statistic('shard')).toMatchObject({
      ...counts,
      diskBytes: test.statistic('tsm1_wal').currentSegmentDiskBytes,
    });
    await test.write(noise(10_000));
    await test.flush();
    await test.read();
    expect(Object.keys(test.statistic('tsm1_engine'))).toHaveLength(29);
    expect(test.statistic('tsm1_engine').cacheCompactions).toBe(1);
    expect(test.statistic('tsm1_filestore')).toEqual({ numFiles: 1, diskBytes: test.statistic('shard').diskBytes });
    const { blockCacheHits, blockCacheMisses, blockCacheBytes } = test.statistic('storage');
    expect([blockCacheHits > 0, blockCacheMisses >= 4, blockCacheBytes <= 32_768]).toEqual([true, true, true]);
  });
});
