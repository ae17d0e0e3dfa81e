import { expect, test } from 'vitest';
import { registerRuntimeStatistics } from '../../../shared/host/system/runtime-statistics.ts';
import { type StatisticValues, StatsRegistry } from '../../../shared/stats/registry.ts';
import { eventually } from '../../support/wait.ts';

test('a stalled event loop and collections of garbage are seen', async () => {
  const stats = new StatsRegistry();
  registerRuntimeStatistics(stats);
  const read = (): StatisticValues => stats.snapshot()[0].values;
  await eventually(() => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 160);
    return read().eventLoopDelayMaxNs >= 100e6;
  }, 10_000);
  await eventually(() => Array.from({ length: 200_000 }, (_, n) => [n]).length > 0 && read().NumGC > 0, 10_000);
  expect(read().PauseTotalNs).toBeGreaterThan(0);
  expect(Object.values(read()).filter((value) => !Number.isInteger(value) || value < 0)).toEqual([]);
});
