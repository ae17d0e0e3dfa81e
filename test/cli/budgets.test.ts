import { expect, it } from 'vitest';
import { budgetAssignments } from '../../cli/budgets.ts';
import { type Config, loadConfig } from '../../cli/config.ts';

const MIB = 2 ** 20;

async function within(mebibytes: number, environment = {}): Promise<Config> {
  return (await loadConfig('node', {}, environment, mebibytes * MIB)).config;
}

it('the documented defaults hold from 4 GiB up', async () => {
  const { config } = await loadConfig('node', {}, {});
  expect(await within(4096)).toEqual(config);
  expect(await within(65_536)).toEqual(config);
});

it('budgets shrink in proportion to less memory', async () => {
  expect(await within(512)).toMatchObject({
    http: { 'max-buffered-body-size': 16 * MIB, 'max-body-size': 25_000_000 },
    data: { 'cache-max-memory-size': 32 * MIB, 'block-cache-size': 8 * MIB, 'max-series-per-database': 125_000 },
    cluster: { 'max-select-memory': 64 * MIB },
  });
});

it('no budget shrinks to 0, which would lift it', () => {
  expect(Math.min(...budgetAssignments(1).map(({ value }) => Number(value)))).toBeGreaterThan(0);
});

it('a budget that is set is left alone', async () => {
  const environment = { TIDEMARK_DATA_CACHE_MAX_MEMORY_SIZE: '256m', INFLUXDB_DATA_MAX_SERIES_PER_DATABASE: '0' };
  expect((await within(512, environment)).data).toMatchObject({
    'cache-max-memory-size': 256 * MIB,
    'max-series-per-database': 0,
  });
});
