import { expect, test } from 'vitest';
import { StatsRegistry } from '../../../shared/stats/registry.ts';

test('statistics of one name and tags are one: counts add up, and the worse quantile stands', () => {
  const stats = new StatsRegistry();
  stats.register('rpc', { peer: 'a' }, () => ({ calls: 1, latencyP99Ns: 7 }));
  stats.register('rpc', { peer: 'b' }, () => ({ calls: 10 }));
  const withdraw = stats.register('rpc', { peer: 'a' }, () => ({ calls: 2, failures: 4, latencyP99Ns: 5 }));
  expect(stats.snapshot().map(({ values }) => values)).toEqual([
    { calls: 3, failures: 4, latencyP99Ns: 7 },
    { calls: 10 },
  ]);
  withdraw();
  expect(stats.snapshot()[0].values).toEqual({ calls: 1, latencyP99Ns: 7 });
});

test('what is not wanted is neither read nor given', () => {
  const stats = new StatsRegistry();
  stats.register('costly', {}, () => expect.unreachable());
  stats.registerMany(() => ['a', 'b'].map((name) => ({ name, tags: {}, values: { n: 1 } })));
  expect(stats.snapshot((name) => name === 'b').map(({ name }) => name)).toEqual(['b']);
});

test('a long collection gives way, and does not read a module that stopped meanwhile', async () => {
  const stats = new StatsRegistry();
  const shards = Array.from({ length: 1000 }, (_, id) => ({ name: 'shard', tags: { id: `${id}` }, values: { id } }));
  stats.registerMany(() => shards);
  const withdraw = stats.register('stopped', {}, () => expect.unreachable());
  expect(await stats.collect({ yield: async () => withdraw() })).toEqual(shards);
});
