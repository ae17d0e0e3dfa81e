import fc from 'fast-check';
import { expect, test } from 'vitest';
import { orderByTime, sortInSteps } from '../../../../node/query/select/frames/order.ts';
import { complete } from '../../../../node/query/select/meter.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

function plainOrder(times: BigInt64Array, descending: boolean): number[] {
  const sign = descending ? -1 : 1;
  return Array.from(times.keys()).sort((a, b) => (times[a] < times[b] ? -sign : times[a] > times[b] ? sign : 0));
}

test('orders any times as a stable sort does', () => {
  const anyTime = fc.oneof(
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.bigInt(-3n, 3n),
    fc.bigInt(2n ** 31n - 2n, 2n ** 31n + 2n),
  );
  fc.assert(
    fc.property(fc.array(anyTime, { size: 'medium' }), fc.boolean(), (list, descending) => {
      const times = BigInt64Array.from(list);
      expect([...complete(orderByTime(times, descending))]).toEqual(plainOrder(times, descending));
    }),
    { seed: 1 },
  );
});

test.each([
  { what: 'few', distinct: 300, descending: true },
  { what: 'many', distinct: 1e9, descending: false },
])('orders more rows than one step takes, with $what distinct times', ({ distinct, descending }) => {
  const random = new SeededRandom(1);
  const times = BigInt64Array.from(
    { length: 70_000 },
    () => BigInt(Math.floor((random.fraction() - 0.5) * distinct)) * 10n ** 9n,
  );
  expect(complete(orderByTime(times, descending)).join()).toBe(plainOrder(times, descending).join());
});

test('sorts a long list stably, with pauses', () => {
  const items = Array.from({ length: 10_000 }, (_, i) => [(i * 7919) % 13, i]);
  const byFirst = (a: number[], b: number[]): number => a[0] - b[0];
  expect(sortInSteps(items, byFirst).next().done).toBe(false);
  expect(complete(sortInSteps(items, byFirst)).join()).toBe(items.toSorted(byFirst).join());
});
