import { expect, it } from 'vitest';
import { DIRECTORY, point, TestStore } from '../support.ts';

const INDEX = `${DIRECTORY}/shards/1/index`;
/** Long keys make an index large enough to be saved. */
const NOTE = 'x'.repeat(30_000);
const hostsIn = (values: string[]) => ({ kind: 'oneOf', key: 'host', values, negated: false });

function hosts(from: number, to: number, time = 1) {
  return Array.from({ length: to - from }, (_, i) => from + i).map((host) =>
    point(`m${host % 2},host=h${host},note=${NOTE},zone\\ id=z${host % 3}`, time, { v: host }),
  );
}

async function contentsOf(test: TestStore) {
  const index = await test.reading((reader) =>
    reader.measurements().map((name) => ({
      name,
      tagKeys: reader.tagKeys(name),
      hosts: [...reader.tagValues(name, 'host')].sort(),
      found: Array.from(reader.series(name, hostsIn(['h4', 'h7', 'h301'])), (id) => reader.tags(id)[0].value),
      inZone: reader.series(name, { ...hostsIn(['z1']), key: 'zone id' }).length,
    })),
  );
  const values = Object.entries(await test.read()).map(([key, points]) => [key.replace(NOTE, ''), points]);
  return { index, values };
}

/** Stopped cleanly and started again, with its shard not yet open. */
async function restarted() {
  const test = await TestStore.start();
  await test.write(hosts(0, 300));
  const before = await contentsOf(test);
  await test.restart();
  expect(await test.dataFiles()).toContain('index');
  return { test, before };
}

async function replaceIndex(test: TestStore, bytes: Uint8Array): Promise<void> {
  const file = await test.disk.open(INDEX, 'create');
  await file.write([bytes], 0);
  await file.close();
}

it('a saved index is used once, and takes old and new series as a built one does', async () => {
  const { test, before } = await restarted();
  expect(await contentsOf(test)).toEqual(before);
  expect(JSON.stringify(test.host.logged)).not.toContain('Ignored a saved index');
  expect(await test.dataFiles()).not.toContain('index');

  await test.write(hosts(290, 310, 2));
  const grown = await contentsOf(test);
  expect(grown.values).toHaveLength(310);
  expect(grown.index.flatMap(({ found }) => found)).toEqual(['h4', 'h7', 'h301']);
  await test.flush();
  await test.crash();
  expect(await contentsOf(test)).toEqual(grown);
});

it('an old index revives no series and hides none', async () => {
  const { test } = await restarted();
  const old = await test.disk.readFile(INDEX);
  await test.write(hosts(300, 302));
  test.delete(hostsIn(['h4']));
  const expected = await contentsOf(test);
  expect(expected.index.flatMap(({ found }) => found)).toEqual(['h7', 'h301']);
  await test.restart();
  expect(await test.dataFiles()).not.toContain('index');
  await replaceIndex(test, old);
  expect(await contentsOf(test)).toEqual(expected);
});

it.each([
  ['cut short', (bytes: Uint8Array) => bytes.subarray(0, -1)],
  ['empty', (bytes: Uint8Array) => bytes.subarray(0, 0)],
  ['altered in its header', (bytes: Uint8Array) => bytes.with(20, bytes[20] ^ 1)],
  ['altered in a key', (bytes: Uint8Array) => bytes.with(5_000_000, bytes[5_000_000] ^ 1)],
])('an index that is %s is passed over', async (_, damage) => {
  const { test, before } = await restarted();
  await replaceIndex(test, damage(await test.disk.readFile(INDEX)));
  expect(await contentsOf(test)).toEqual(before);
  expect(JSON.stringify(test.host.logged)).toContain('Ignored a saved index');
  expect(test.store.isDamaged(1)).toBe(false);
});
