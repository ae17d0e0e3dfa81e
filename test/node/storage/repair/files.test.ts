import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { RepairStore } from '../../../../node/storage/repair/repair-store.ts';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { point, TestStore } from '../support.ts';
import { rootOf, SHARD, unhurried } from './support.ts';

/** Its file has several pages. */
async function filledStore() {
  const store = await TestStore.start();
  await store.write(Array.from({ length: 8000 }, (_, time) => point('cpu', time, { v: Math.sin(time) })));
  return store;
}

async function stage(source, target) {
  const snapshot = await source.run(new RepairStore(source.store).snapshot(SHARD));
  const staging = new RepairStore(target.store).staging(SHARD);
  await staging.received();
  for (const file of snapshot.files) {
    const bytes = Buffer.concat([...file.chunks()]);
    await staging.write(file.id, 0, bytes);
    await staging.seal(file.id, createHash('sha256').update(bytes).digest('hex'));
  }
  snapshot.release();
  return () => staging.install(snapshot.files);
}

async function openDataFile(store) {
  return store.disk.open(`/data/shards/1/${(await store.dataFiles())[0]}`, 'update');
}

test('a snapshot holds what was only in memory, and outlives its shard', async () => {
  const store = await filledStore();
  const { files, release } = await store.run(new RepairStore(store.store).snapshot(SHARD));
  const onDisk = await store.disk.readFile(`/data/shards/1/${(await store.dataFiles())[0]}`);
  await store.run(store.store.drop(SHARD));
  expect(Buffer.concat([...files[0].chunks()]).equals(onDisk)).toBe(true);
  release();
});

test('installed files join what the shard holds and what is being written, under versions and deletes', async () => {
  const [source, target] = [await TestStore.start(), await TestStore.start()];
  const at = (micros) => ({ version: { micros, node: 1 } });
  await source.write(
    [1, 2, 3, 4].map((time) => point('cpu', time, { v: 20 })),
    at(20),
  );
  await source.write([point('mem', 1, { v: 90 })], at(90));
  await target.write([point('cpu', 1, { v: 10 })], at(10));
  await target.write([point('cpu', 2, { v: 30 })], at(30));
  target.delete(ALL_SERIES, { start: 3n, end: 4n }, at(25).version);
  const install = await stage(source, target);

  const keepWriting = async () => {
    for (let time = 0; time < 20; time++) await target.send([point('live', time, { v: time })], at(40));
  };
  await target.run(Promise.all([install(), keepWriting()]));
  await target.crash('all');
  const held = await target.read();
  expect(held['cpu v:float']).toEqual([
    [1n, 20],
    [2n, 30],
    [4n, 20],
  ]);
  expect(held['mem v:float']).toEqual([[1n, 90]]);
  expect(held['live v:float']).toHaveLength(20);
  expect(target.store.highestVersion().micros).toBe(90);
});

test('writes that wait for room in the mailbox when files are installed go on waiting, and do not fail', async () => {
  const target = await TestStore.start();
  await target.write([point('live', 0, { v: 0 })]);
  await target.clock.advance(2000);
  target.disk.beforeChange = (operation) => (operation === 'sync' ? target.clock.sleep(100) : undefined);
  const writes = Array.from({ length: 5000 }, (_, time) => target.send([point('live', time, { v: time })]));
  await target.clock.advance(10);
  await target.run(Promise.all([...writes, target.shard().whileClosed(() => Promise.resolve())]));
  expect((await target.read())['live v:float']).toHaveLength(5000);
});

test('a crash at any step of an install loses nothing, and another install finishes the job', async () => {
  const source = await TestStore.start();
  for (const time of [1, 2]) {
    await source.write([point('cpu', time, { v: time })]);
    await source.flush();
  }
  for (let step = 1, isDone = false; !isDone; step++) {
    const target = await TestStore.start({}, step);
    await target.write([point('own', 1, { v: 1 })]);
    const install = await stage(source, target);
    target.disk.crashAt('any', step);
    isDone = await target.run(
      Promise.race([
        install().then(
          () => true,
          () => false,
        ),
        target.clock.sleep(5000),
      ]),
    );
    await target.crash();
    expect((await target.read())['own v:float']).toEqual([[1n, 1]]);
    if (!isDone) await target.run((await stage(source, target))());
    expect((await target.read())['cpu v:float']).toEqual([
      [1n, 1],
      [2n, 2],
    ]);
    expect(target.store.isDamaged(SHARD)).toBe(false);
  }
});

test('a staged file is refused if it fails its checksum or its id is a path', async () => {
  const staging = new RepairStore((await TestStore.start()).store).staging(SHARD);
  await staging.received();
  await staging.write('ab', 0, Uint8Array.of(1));
  await expect(staging.seal('ab', '00')).rejects.toThrow('the copy of file ab of shard 1 fails its checksum');
  expect((await staging.received()).size).toBe(0);
  await expect(staging.write('../state', 0, Uint8Array.of(1))).rejects.toThrow('is not a file id');
});

test.each([
  ['nothing wrong', false, () => undefined],
  ['a changed byte in a data block', true, (file) => file.write([Buffer.from('rot')], 20_000)],
  ['a file cut between two pages', true, (file) => file.truncate(32_768)],
  ['an empty file', true, (file) => file.truncate(0)],
])('a scrub of a closed shard with %s', async (_, isDamaged, harm) => {
  const store = await filledStore();
  await store.flush();
  await rootOf(store);
  await store.restart();
  await harm(await openDataFile(store));
  await store.run(new RepairStore(store.store).scrub(SHARD, unhurried));
  expect((await rootOf(store)).count).toBe(isDamaged ? 0 : 8000);
  expect(store.store.isDamaged(SHARD)).toBe(isDamaged);
  expect(store.store.table.counts.opens).toBe(isDamaged ? 1 : 0);
});

test('rot is never shipped', async () => {
  const store = await filledStore();
  await store.flush();
  await (await openDataFile(store)).write([Buffer.from('rot')], 20_000);
  await expect(stage(store, await TestStore.start())).rejects.toThrow('shard 1 has a damaged file');
});

test('rot in a snapshot does not condemn the file that a purge has put in its place', async () => {
  const store = await filledStore();
  const { files, release } = await store.run(new RepairStore(store.store).snapshot(SHARD));
  const old = await openDataFile(store);
  store.delete(ALL_SERIES, { start: 0n, end: 1n });
  await store.clock.advance(3000);
  await old.write([Buffer.from('rot')], 20_000);
  expect(() => [...files[0].chunks()]).toThrow('shard 1 has a damaged file');
  release();
  expect((await rootOf(store)).count).toBe(7999);
  expect(store.store.isDamaged(SHARD)).toBe(false);
});

test('the digests and staged files of a dropped shard are swept away', async () => {
  const store = await filledStore();
  await stage(store, store);
  await rootOf(store);
  const kept = async () => [...(await store.disk.list('/data/digests')), ...(await store.disk.list('/data/incoming'))];
  await new RepairStore(store.store).sweep(() => false);
  expect(await kept()).toEqual(['1', '1']);
  await new RepairStore(store.store).sweep(() => true);
  expect(await kept()).toEqual([]);
});
