import { describe, expect, it } from 'vitest';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import { blocksOf, noise, TestStore } from '../support.ts';

const SOON_COLD = { 'compact-full-write-cold-duration': 5000, 'compact-startup-hold-off': 0 };

async function flushFiles(test, shard, count, points = 10) {
  for (let file = 0; file < count; file++) {
    await test.write(noise(points, file * points), { shard });
    await test.flush(shard);
  }
}

describe('compaction', () => {
  it('merges a cold shard into one file of large blocks after the hold-off, without being opened by a user', async () => {
    const test = await TestStore.start({ ...SOON_COLD, 'compact-startup-hold-off': 20_000 });
    await flushFiles(test, 1, 2, 2500);
    const before = await test.read();
    await test.restart();
    await test.clock.advance(19_000);
    expect(await test.run(test.store.whyNotFullyCompacted(1))).toBe('2 files could be one');
    await test.clock.advance(5000);
    expect(await test.dataFiles()).toEqual(['00000001-00000002.data']);
    expect(test.statistic('tsm1_engine')).toMatchObject({ tsmFullCompactions: 1, tsmOptimizeCompactions: 1 });
    const blocks = await test.reading((reader) =>
      blocksOf(reader.blocks(0, { name: 'v', type: 'float' }, ALL_TIME, false)),
    );
    expect(blocks.map((block) => block.count)).toEqual([4096, 904]);
    expect(await test.read()).toEqual(before);
  });

  it('purges deleted data from a closed shard, down to no file at all', async () => {
    const test = await TestStore.start();
    await flushFiles(test, 1, 1, 2000);
    await test.restart();
    const diskBytes = await test.run(test.store.diskBytes(1));
    test.delete(ALL_SERIES, { start: 0n, end: 1500n });
    await test.clock.advance(3000);
    expect(await test.run(test.store.diskBytes(1))).toBeLessThan(diskBytes / 3);
    test.delete();
    await test.clock.advance(3000);
    expect(await test.dataFiles()).toEqual([]);
  });

  it('rewrites nothing for a delete that matches nothing', async () => {
    const test = await TestStore.start();
    await flushFiles(test, 1, 1);
    test.delete({ kind: 'oneOf', key: '', values: ['other'], negated: false });
    await test.restart();
    await test.clock.advance(5000);
    expect(test.statistic('tsm1_engine').tsmFullCompactions).toBe(0);
    expect(await test.run(test.store.whyNotFullyCompacted(1))).toBeUndefined();
  });

  it('runs one full compaction at a time, with flushes, deletes and level compactions going on beside it', async () => {
    const test = await TestStore.start(SOON_COLD);
    for (const shard of [1, 2]) await flushFiles(test, shard, 2);
    test.disk.beforeChange = (operation, path) =>
      operation === 'sync' && path.endsWith('00000001-00000002.data.tmp') ? test.clock.sleep(60_000) : undefined;
    await test.clock.advance(7000);
    expect(test.statistic('tsm1_engine', 1)).toMatchObject({ tsmFullCompactionsActive: 1 });
    expect(test.statistic('tsm1_engine', 2)).toMatchObject({ tsmFullCompactionsActive: 0, tsmFullCompactionQueue: 1 });
    test.delete();
    await flushFiles(test, 1, 4, 1);
    await test.clock.advance(1000);
    expect(test.statistic('tsm1_engine', 1)).toMatchObject({ tsmFullCompactionsActive: 1, tsmLevel1Compactions: 1 });
    await test.clock.advance(55_000);
    expect((await test.read())['noise v:float']).toHaveLength(4);
  });

  it('keeps to compact-throughput, and says how much of it is in use', async () => {
    const test = await TestStore.start({ 'compact-throughput': 10_000, 'compact-throughput-burst': 10_000 });
    const usage = () => test.statistic('stats')['compact-throughput-usage-percentage'];
    await flushFiles(test, 1, 3, 1000);
    expect(usage()).toBe(0);
    await flushFiles(test, 1, 1, 1000);
    await test.clock.advance(1000);
    expect(usage()).toBeGreaterThan(100);
    expect(test.statistic('tsm1_engine').tsmLevel1Compactions).toBe(0);
    await test.clock.advance(6000);
    expect(test.statistic('tsm1_engine').tsmLevel1Compactions).toBe(1);
    expect(usage()).toBe(0);
  });

  it.each(['create', 'write', 'sync', 'rename', 'syncDirectory', 'remove'])(
    'loses nothing when its %s fails, and gets there in the end',
    async (operation) => {
      const test = await TestStore.start({ ...SOON_COLD, 'aggressive-points-per-block': 1024 });
      await flushFiles(test, 1, 2);
      const before = await test.read();
      test.disk.failAt(operation, 1);
      await test.clock.advance(7000);
      expect(test.statistic('tsm1_engine').tsmFullCompactionErr).toBe(1);
      expect(await test.read()).toEqual(before);
      await test.restart();
      await test.clock.advance(7000);
      expect(await test.read()).toEqual(before);
      expect(await test.dataFiles()).toEqual(['00000001-00000002.data']);
    },
  );
});
