import { describe, expect, it } from 'vitest';
import { writeFileAtomically } from '../../shared/host/atomic-file.ts';
import { HybridClock, MAX_CLOCK_SKEW_MS } from '../../shared/hybrid-clock.ts';
import { testHost } from '../support/host.ts';
import { MemoryDisk } from '../support/memory-disk.ts';
import { SeededRandom } from '../support/seeded-random.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const PATH = '/clock';

describe('the hybrid clock', () => {
  it('follows the wall clock forwards, and counts on when it goes back', async () => {
    const wall = new VirtualClock().forProcess();
    const clock = await HybridClock.open(testHost({ clock: wall, disk: new MemoryDisk() }), PATH);
    const start = wall.wallMicros();
    const times = [await clock.nextMicros(), await clock.nextMicros()];
    wall.skewMs = 5000;
    times.push(await clock.nextMicros());
    wall.skewMs = -5000;
    times.push(await clock.nextMicros());
    expect(times.map((micros) => micros - start)).toEqual([0, 1, 5_000_000, 5_000_001]);
  });

  it('moves past what it observes, but cannot be led away step by step', async () => {
    const host = testHost({ clock: new VirtualClock(), disk: new MemoryDisk() });
    const clock = await HybridClock.open(host, PATH);
    const furthest = host.clock.wallMicros() + MAX_CLOCK_SKEW_MS * 1000;
    expect(await clock.observe(furthest)).toBe(true);
    expect([await clock.observe(furthest + 1000), await clock.observe(2 ** 53)]).toEqual([false, false]);
    expect(await clock.nextMicros()).toBe(furthest + 1);
    expect(host.logged).toMatchObject([{ lvl: 'error', msg: 'Ignored a time far ahead of the local clock' }]);
    expect(host.stats.snapshot()[0].values.skewedVersions).toBe(2);
  });

  it('never goes back, wherever it crashes and whatever the wall clock does', async () => {
    const random = new SeededRandom(1);
    const world = new VirtualClock();
    let disk = new MemoryDisk(random);
    let highest = 0;
    for (let life = 0; life < 200; life++, disk = disk.restart()) {
      const wall = world.forProcess(-random.below(60_000));
      const clock = await world.run(HybridClock.open(testHost({ clock: wall, disk }), PATH));
      disk.crashAt('any', 1 + random.below(6));
      while (!disk.isCrashed) {
        const micros = await clock.nextMicros().catch(() => undefined);
        if (micros === undefined) break;
        expect(micros).toBeGreaterThan(highest);
        const seen = micros + random.below(700_000);
        highest = (await clock.observe(seen)) && !disk.isCrashed ? seen : micros;
        wall.skewMs += random.below(300);
      }
    }
  });

  it('is not ahead of the wall clock after a quick restart', async () => {
    const world = new VirtualClock();
    const disk = new MemoryDisk();
    await (await HybridClock.open(testHost({ clock: world, disk }), PATH)).nextMicros();
    const clock = await world.run(HybridClock.open(testHost({ clock: world, disk: disk.restart() }), PATH));
    expect(await clock.nextMicros()).toBe(world.wallMicros());
  });

  it('works on a full disk, and gives no time that it could not save', async () => {
    const world = new VirtualClock();
    const disk = new MemoryDisk();
    const clock = await HybridClock.open(testHost({ clock: world, disk }), PATH);
    disk.setCapacity(0);
    disk.failAt('sync', 1);
    await expect(clock.nextMicros()).rejects.toMatchObject({ code: 'EIO' });
    expect(await clock.nextMicros()).toBe(world.wallMicros() + 1);
  });

  it('refuses a file with no sound slot', async () => {
    const disk = new MemoryDisk();
    await writeFileAtomically(disk, PATH, new Uint8Array(5000));
    await expect(HybridClock.open(testHost({ disk }), PATH)).rejects.toThrow('/clock is damaged');
  });
});
