import { describe, expect, it } from 'vitest';
import { DiskFullError, MemoryPressureError } from '../../../node/storage/errors.ts';
import { noise, point, SECOND, TestStore } from './support.ts';

const ONE_POINT = [point('cpu', 1, { v: 1 })];
const MIB = 1 << 20;

function slowFlushes(test, delayMs) {
  test.disk.beforeChange = (operation, path) =>
    operation === 'create' && path.endsWith('.data.tmp') ? test.clock.sleep(delayMs) : undefined;
}

describe('under memory pressure', () => {
  it('the largest shard is flushed and the small ones are not', async () => {
    const test = await TestStore.start({ 'cache-max-memory-size': MIB / 2 });
    await test.write(ONE_POINT, { shard: 1 });
    await test.write(noise(5000), { shard: 2 });
    await test.clock.advance(10);
    expect([1, 2].map((id) => test.statistic('tsm1_filestore', id).numFiles)).toEqual([0, 1]);
    expect(test.statistic('storage').memBytes).toBeLessThan(MIB / 4);
  });

  it('a writer waits for a flush', async () => {
    const test = await TestStore.start({ 'cache-max-memory-size': 100_000 });
    slowFlushes(test, 3000);
    await test.write(noise(5000));
    await test.write(ONE_POINT);
    expect(test.clock.monotonicMs()).toBeGreaterThanOrEqual(3000);
    expect(test.statistic('storage')).toMatchObject({ writesDelayed: 1, writesRefused: 0 });
  });

  it('a writer that outruns the flushes of its shard is slowed, and not refused', async () => {
    const test = await TestStore.start({ 'cache-snapshot-memory-size': 100_000 });
    slowFlushes(test, 60_000);
    await test.write(noise(5000));
    await test.write(noise(5000));
    const startMs = test.clock.monotonicMs();
    await test.write(ONE_POINT, { shard: 2 });
    expect(test.clock.monotonicMs() - startMs).toBeLessThan(50);
    await test.write(ONE_POINT);
    expect(test.clock.monotonicMs() - startMs).toBeGreaterThanOrEqual(250);
    expect(test.clock.monotonicMs() - startMs).toBeLessThan(1000);
  });

  it('a writer is refused by name if flushes are stuck, while reads go on', async () => {
    const test = await TestStore.start({ 'cache-max-memory-size': 100_000 });
    slowFlushes(test, 8000);
    await test.write(noise(5000));
    const error = await test.write(ONE_POINT).catch((caught) => caught);
    expect(error).toBeInstanceOf(MemoryPressureError);
    expect(error.message).toMatch(/^cache-max-memory-size exceeded: \(\d+\/100000\)$/);
    expect((await test.read())['noise v:float']).toHaveLength(5000);
    expect(await test.write(ONE_POINT)).toEqual({ dropped: undefined });
  });
});

describe('when the disk fills', () => {
  it('writes are refused above the watermark, reads go on, and writes resume unaided', async () => {
    const test = await TestStore.start({ 'max-disk-usage': 0.5 });
    await test.write(noise(1000));
    await test.flush();
    test.disk.setCapacity(12_000);
    await test.clock.advance(1000);
    expect(test.store.isDiskFull()).toBe(true);
    await expect(test.write(ONE_POINT)).rejects.toThrow(/max-disk-usage limit exceeded: \([01]\.\d+\/0\.5\)/);
    expect((await test.read())['noise v:float']).toHaveLength(1000);
    test.disk.setCapacity();
    await test.clock.advance(1000);
    expect(await test.write(ONE_POINT)).toEqual({ dropped: undefined });
  });

  it('logs are flushed at once, which may be all the room that is needed', async () => {
    const test = await TestStore.start({ 'max-disk-usage': 0.5 });
    for (let write = 0; write < 100; write++) await test.write(ONE_POINT);
    test.disk.setCapacity(1.5 * test.statistic('shard').diskBytes);
    await test.clock.advance(3000);
    expect(test.host.logged.map((entry) => entry.msg)).toContain('Refusing writes until the disk has room');
    expect(await test.write(ONE_POINT)).toEqual({ dropped: undefined });
  });

  it('running out in a write, a flush and a restart loses nothing that was acknowledged', async () => {
    const test = await TestStore.start({ 'max-disk-usage': 1 });
    await test.write(noise(1000));
    test.disk.setCapacity(test.statistic('shard').diskBytes + 500);
    await expect(test.write(noise(1000, 1000))).rejects.toThrow(DiskFullError);
    await expect(test.flush()).rejects.toThrow('ENOSPC');
    await test.restart();
    await test.clock.advance(5000);
    expect((await test.read())['noise v:float']).toHaveLength(1000);
    test.disk.setCapacity();
    await test.clock.advance(3000);
    expect(await test.disk.list('/data/logs')).toEqual([]);
    expect((await test.read())['noise v:float']).toHaveLength(1000);
    expect(test.store.isDamaged(1)).toBe(false);
  });

  it.each([
    [false, []],
    [true, [2, 1]],
  ])('with delete-oldest-when-full %s, the shards %j are given up, and never a current one', async (isOn, evicted) => {
    const test = await TestStore.start({ 'delete-oldest-when-full': isOn, 'max-disk-usage': 0.1 });
    test.descriptions
      .set(1, { range: { start: SECOND, end: 2n * SECOND } })
      .set(2, { range: { start: 0n, end: SECOND } });
    for (const shard of [1, 2, 3]) await test.write(noise(1000), { shard });
    test.disk.setCapacity(50_000);
    await test.clock.advance(30_000);
    expect(test.evicted).toEqual(evicted);
  });
});
