import { describe, expect, it } from 'vitest';
import { StorageError, UnknownShardError } from '../../../node/storage/errors.ts';
import { point, TestStore } from './support.ts';

const cpu = { kind: 'oneOf', key: '', values: ['cpu'], negated: false };

function conflict(type, known) {
  return `field type conflict: input field "v" on measurement "cpu" is type ${type}, already exists as type ${known}`;
}

describe('a write', () => {
  it('shares one fsync with those that wait beside it', async () => {
    const test = await TestStore.start();
    await test.write([point('cpu', 0, { v: 0 })]);
    await test.run(Promise.all(Array.from({ length: 50 }, (_, i) => test.send([point('cpu', i, { v: i })]))));
    expect(test.statistic('shard').writeReqOk).toBe(51);
    expect(test.statistic('tsm1_wal').writeOk).toBeLessThanOrEqual(3);
  });

  it('is refused for a shard that metadata does not know', async () => {
    const test = await TestStore.start();
    test.descriptions.set(1, null);
    await expect(test.write([point('cpu', 1, { v: 1 })])).rejects.toThrow(UnknownShardError);
    expect(test.store.shards()).toEqual([]);
  });

  it.each(['create', 'syncDirectory', 'write', 'sync'])(
    'leaves no trace if its %s fails, and the next succeeds',
    async (operation) => {
      const test = await TestStore.start();
      test.disk.failAt(operation, 1);
      await expect(test.write([point('cpu,lost=yes', 1, { v: 1 })])).rejects.toThrow(StorageError);
      expect(await test.reading((reader) => reader.measurements())).toEqual([]);
      expect(await test.write([point('cpu', 2, { v: 'text' })])).toEqual({ dropped: undefined });
      await test.crash('all');
      expect(await test.read()).toEqual({ 'cpu v:string': [[2n, 'text']] });
    },
  );

  it('goes to a new log after a failed fsync, and earlier writes survive', async () => {
    const test = await TestStore.start();
    await test.write([point('cpu', 1, { v: 1 })]);
    test.disk.failAt('sync', 1);
    await expect(test.write([point('cpu', 2, { v: 2 })])).rejects.toThrow('EIO');
    await test.write([point('cpu', 3, { v: 3 })]);
    expect(await test.disk.list('/data/logs')).toHaveLength(2);
    await test.crash('all');
    expect((await test.read())['cpu v:float']).toEqual([
      [1n, 1],
      [3n, 3],
    ]);
    expect(test.store.isDamaged(1)).toBe(false);
  });

  it('raises the highest version for good, through a crash, a flush and a drop', async () => {
    const test = await TestStore.start();
    const version = { micros: 2e15, node: 3 };
    expect(test.store.highestVersion()).toBeUndefined();
    await test.write([point('cpu', 1, { v: 1 })], { version });
    await test.write([point('cpu', 2, { v: 1 })], { shard: 2 });
    for (const step of [() => test.crash('all'), () => test.flush(), () => test.run(test.store.drop(1))]) {
      await step();
      await test.crash('all');
      expect(test.store.highestVersion()).toEqual(version);
    }
  });
});

describe('field types', () => {
  it('drop whole rows that conflict, log only the rest, and hold across a restart', async () => {
    const test = await TestStore.start();
    await test.write([point('cpu', 1, { v: 1 })]);
    await test.restart();
    const { dropped } = await test.write([
      point('cpu', 2, { v: 2 }),
      point('cpu,new=series', 3, { v: 3n, other: true }),
      point('mem', 3, { v: 3n }),
      point('cpu', 4, { v: 'four' }),
    ]);
    expect(dropped).toEqual({
      count: 2,
      reason: conflict('integer', 'float'),
      rows: [Uint32Array.of(1, 2), Uint32Array.of()],
    });
    await test.crash('all');
    expect(await test.read()).toEqual({
      'cpu v:float': [
        [1n, 1],
        [2n, 2],
      ],
      'mem v:integer': [[3n, 3n]],
    });
    expect(await test.reading((reader) => reader.fields('cpu'))).toEqual([{ name: 'v', type: 'float' }]);
  });

  it('are set by the first row of a batch, and by the first write of a group', async () => {
    const test = await TestStore.start();
    const first = test.send([point('cpu', 1, { v: true }), point('cpu', 2, { v: 2 }), point('cpu', 3, { v: false })]);
    const outcomes = await test.run(Promise.all([first, test.send([point('cpu', 4, { v: 4n })])]));
    expect(outcomes.map(({ dropped }) => dropped.reason)).toEqual([
      conflict('float', 'boolean'),
      conflict('integer', 'boolean'),
    ]);
    expect(await test.read()).toEqual({
      'cpu v:boolean': [
        [1n, 1],
        [3n, 0],
      ],
    });
  });

  it('never stop a replica’s write', async () => {
    const test = await TestStore.start();
    await test.write([point('cpu', 1, { v: 1n })]);
    expect(await test.write([point('cpu', 1, { v: 1.5 })], { origin: 'replica' })).toEqual({ dropped: undefined });
    expect(await test.read()).toEqual({ 'cpu v:float': [[1n, 1.5]], 'cpu v:integer': [[1n, 1n]] });
  });

  it('are forgotten with their measurement, and an old batch that arrives late does not bring them back', async () => {
    const test = await TestStore.start();
    const version = test.nextVersion();
    await test.write([point('cpu', 1, { v: 1 })], { version });
    await test.flush();
    test.delete(cpu);
    await test.write([point('cpu', 1, { v: 1 })], { version, origin: 'replica' });
    expect(await test.write([point('cpu', 1, { v: 'text' })])).toEqual({ dropped: undefined });
    await test.crash('all');
    expect(await test.reading((reader) => reader.fields('cpu'))).toEqual([{ name: 'v', type: 'string' }]);
  });
});

describe('cardinality limits', () => {
  const hosts = (...names) => names.map((name) => point(`cpu,host=${name}`, 1, { v: 1 }));

  it('count a database’s distinct series over its shards, open or not, and drop only the new ones', async () => {
    const test = await TestStore.start({ 'max-series-per-database': 3 });
    await test.write(hosts('a', 'b'));
    await test.restart();
    const { dropped } = await test.write(hosts('a', 'c', 'd', 'b', 'd'), { shard: 2 });
    expect(dropped).toEqual({
      count: 2,
      reason: 'max-series-per-database limit exceeded: (3): series="cpu,host=d"',
      rows: [Uint32Array.of(2, 4)],
    });
    expect(test.statistic('database')).toEqual({ numSeries: 3, numMeasurements: 1 });
  });

  it('count a tag’s values within its measurement', async () => {
    const test = await TestStore.start({ 'max-values-per-tag': 2 });
    const others = [point('cpu,host=a,zone=x', 1, { v: 1 }), point('mem,host=c', 1, { v: 1 })];
    const { dropped } = await test.write([...hosts('a', 'b', 'c\\ d'), ...others]);
    expect(dropped.count).toBe(1);
    expect(dropped.reason).toBe('max-values-per-tag limit exceeded (2/2): measurement="cpu" tag="host" value="c d"');
  });

  it('apply neither to replicas nor to other databases', async () => {
    const test = await TestStore.start({ 'max-series-per-database': 1 });
    test.descriptions.set(2, { database: 2 });
    expect((await test.write(hosts('a', 'b'), { origin: 'replica' })).dropped).toBeUndefined();
    expect((await test.write(hosts('c'), { shard: 2 })).dropped).toBeUndefined();
  });

  it.each([
    ['a delete', (test) => test.delete(cpu)],
    ['a dropped shard', (test) => test.run(test.store.drop(1))],
  ])('give room back at once after %s', async (_, remove) => {
    const test = await TestStore.start({ 'max-series-per-database': 2 });
    await test.write(hosts('a', 'b'));
    await test.restart();
    expect((await test.write(hosts('a', 'c'), { shard: 2 })).dropped.count).toBe(1);
    await remove(test);
    expect((await test.write(hosts('c'), { shard: 2 })).dropped).toBeUndefined();
  });
});
