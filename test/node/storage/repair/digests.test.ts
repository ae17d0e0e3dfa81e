import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addDigest, emptyDigest } from '../../../../node/storage/repair/digest.ts';
import { AXES, childrenOf } from '../../../../node/storage/repair/region.ts';
import { RepairStore } from '../../../../node/storage/repair/repair-store.ts';
import { encodeBatch } from '../../../../shared/batch/codec.ts';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { anyPoint } from '../../../support/points.ts';
import { point, TestStore } from '../support.ts';
import { EVERYTHING, rootOf, SHARD, unhurried } from './support.ts';

const NO_HORIZON = Number.POSITIVE_INFINITY;
const version = (micros, node = 1) => ({ micros, node });

/** Few series and times, so that writes overwrite each other. */
const crowdedPoint = fc
  .tuple(anyPoint, fc.constantFrom('a', 'b', 'c'), fc.bigInt(-6n, 6n))
  .map(([{ fields }, host, time]) => ({
    ...point(`cpu,host=${host}`, time, {}),
    fields: fields.map((field, index) => ({ ...field, name: `f${index}` })),
  }));
const anyWrites = fc.array(
  fc.record({
    points: fc.array(fc.oneof(crowdedPoint, crowdedPoint, anyPoint), { minLength: 1, maxLength: 8 }),
    flushes: fc.tuple(fc.boolean(), fc.boolean()),
  }),
  { minLength: 1, maxLength: 7 },
);

async function storeOf(points, at = version(10)) {
  const store = await TestStore.start();
  await store.write(points, { version: at });
  return store;
}

function fill(store, from, to) {
  const times = Array.from({ length: to - from }, (_, index) => from + index);
  return store.write(times.flatMap((time) => ['a', 'b'].map((host) => point(`cpu,host=${host}`, time, { v: time }))));
}

test('a digest depends on what is visible, not on order, repeats, files or when a delete came', async () => {
  const property = fc.asyncProperty(anyWrites, fc.nat(8), async (writes, deletedBefore) => {
    const [a, b] = [await TestStore.start(), await TestStore.start()];
    const numbered = writes.map((write, index) => ({ ...write, version: version(10 * index + 10) }));
    const erase = (store) => store.delete(ALL_SERIES, { start: -2n, end: 3n }, version(10 * deletedBefore + 5));
    erase(b);
    for (const [side, store, order] of [
      [0, a, numbered],
      [1, b, [...numbered.toReversed(), numbered[0]]],
    ]) {
      for (const write of order) {
        await store.write(write.points, { origin: 'replica', version: write.version });
        if (write.flushes[side]) await store.flush();
        await rootOf(store);
      }
    }
    erase(a);
    const root = await rootOf(a);
    expect(root.count).toBe(Object.values(await a.read()).flat().length);
    expect(await rootOf(b)).toEqual(root);

    for (const axis of AXES) {
      const split = { ...EVERYTHING, axis };
      const repair = new RepairStore(b.store);
      const [children] = (await b.run(repair.digest(SHARD, [split], NO_HORIZON, unhurried))).digests;
      const wholes = childrenOf(split).map((child) => ({ ...child, axis: 'none' }));
      expect((await b.run(repair.digest(SHARD, wholes, NO_HORIZON, unhurried))).digests.flat()).toEqual(children);
      const total = emptyDigest();
      for (const child of children) addDigest(total, child);
      expect(total).toEqual(root);
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 25 });
});

test('the rows of a shard make an equal shard', async () => {
  const property = fc.asyncProperty(anyWrites, async (writes) => {
    const [source, copy] = [await TestStore.start(), await TestStore.start()];
    for (const { points, flushes } of writes) {
      await source.write(points, { origin: 'replica' });
      if (flushes[0]) await source.flush();
    }
    for await (const batch of new RepairStore(source.store).rows(SHARD, [EVERYTHING], unhurried)) {
      await copy.run(copy.store.write(SHARD, batch, encodeBatch(batch), 'replica'));
    }
    expect(await copy.read()).toEqual(await source.read());
    expect(await rootOf(copy)).toEqual(await rootOf(source));
  });
  await fc.assert(property, { seed: 6, numRuns: 25 });
});

test('every part of a value changes the digest', async () => {
  const stores = [
    await storeOf([point('cpu,host=a', 1, { v: 1 })]),
    await storeOf([point('cpu,host=b', 1, { v: 1 })]),
    await storeOf([point('cpu,host=a', 2, { v: 1 })]),
    await storeOf([point('cpu,host=a', 2n ** 32n + 1n, { v: 1 })]),
    await storeOf([point('cpu,host=a', 1, { w: 1 })]),
    await storeOf([point('cpu,host=a', 1, { v: 1 })], version(11)),
    await storeOf([point('cpu,host=a', 1, { v: 1 })], version(10, 2)),
    await storeOf([point('cpu,host=a', 1, { v: 1, w: 2 })]),
    await storeOf([point('cpu,host=a', 1, { v: 2, w: 1 })]),
  ];
  for (const v of [0, -0, 1n, true, '1', '', 2n ** 60n, 2n ** 60n + 1n]) {
    stores.push(await storeOf([point('cpu,host=a', 1, { v })]));
  }
  const roots = new Set();
  for (const store of stores) roots.add(JSON.stringify(await rootOf(store)));
  expect(roots.size).toBe(stores.length);
});

test('replicas of different releases must agree, so the hash is fixed', async () => {
  const store = await storeOf([point('cpu,host=a', 1, { f: 1.5, i: -3n, wide: 2n ** 60n, s: 'é and more', b: true })]);
  expect(await rootOf(store)).toMatchInlineSnapshot(`
    {
      "count": 5,
      "high": 1702066025,
      "low": -1073680519,
    }
  `);
});

test('versions beyond the horizon are left out, in memory and in files', async () => {
  const store = await storeOf([point('cpu', 1, { v: 1 })]);
  const before = await rootOf(store);
  await store.write([point('cpu', 2, { v: 2 })], { version: version(20) });
  expect(await rootOf(store, 19)).toEqual(before);
  await store.flush();
  expect((await rootOf(store, 20)).count).toBe(2);
  expect(await rootOf(store, 19)).toEqual(before);
});

test('an unchanged shard is not opened, even after a restart, and one that grows costs only what is new', async () => {
  const store = await TestStore.start();
  await fill(store, 0, 500);
  await store.flush();
  const root = await rootOf(store);
  await store.restart();
  expect(await rootOf(store)).toEqual(root);
  expect(store.store.table.counts.opens).toBe(0);

  await fill(store, 500, 510);
  const repair = new RepairStore(store.store);
  for (let turn = 0; turn < 2; turn++) {
    expect((await store.run(repair.summarise(SHARD, NO_HORIZON, unhurried))).digest.count).toBe(1020);
    expect(repair.counts.valuesRead).toBe(20);
  }
});

test('a remembered digest gives way to a delete, and a damaged one is worked out again', async () => {
  const store = await TestStore.start();
  await fill(store, 0, 10);
  await store.restart();
  const root = await rootOf(store);
  const file = await store.disk.open('/data/digests/1', 'update');
  await file.write([Uint8Array.of(1, 2, 3)], 30);
  expect(await rootOf(store)).toEqual(root);
  await store.restart();
  store.delete(ALL_SERIES, { start: 0n, end: 4n });
  expect((await rootOf(store)).count).toBe(12);
});
