import { describe, expect, it } from 'vitest';
import { ALL_TIME, MAX_TIME, MIN_TIME } from '../../../shared/time/range.ts';
import { blocksOf, point, readAll, SECOND, TestStore } from './support.ts';

const A = { name: 'a', type: 'integer' };
const B = { name: 'b', type: 'integer' };
const HOUR = 3600n * SECOND;

function everyTenSeconds(count, from = 0) {
  return Array.from({ length: count }, (_, i) =>
    point('cpu', BigInt(from + i) * 10n * SECOND, { a: BigInt(from + i), b: 1n }),
  );
}

describe('a reader', () => {
  it('finds nothing in a shard that the node does not hold, and does not create it', async () => {
    const test = await TestStore.start();
    expect(await test.read(7)).toEqual({});
    expect(test.store.shards()).toEqual([]);
  });

  it('returns extreme times and values exactly, from memory, a log and a file', async () => {
    const test = await TestStore.start();
    const text = 'é'.repeat(600_000);
    await test.write([
      point('m', MAX_TIME, { i: -(2n ** 63n), s: text }),
      point('m', MIN_TIME, { f: 0.1 + 0.2, s: '' }),
    ]);
    for (const step of [() => undefined, () => test.crash('all'), () => test.restart()]) {
      await step();
      expect(await test.read()).toEqual({
        'm f:float': [[MIN_TIME, 0.30000000000000004]],
        'm i:integer': [[MAX_TIME, -(2n ** 63n)]],
        'm s:string': [
          [MIN_TIME, ''],
          [MAX_TIME, text],
        ],
      });
    }
  });

  it('keeps rows of hundreds of fields apart', async () => {
    const test = await TestStore.start();
    const fields = (row) =>
      Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`f${i}`, Math.sqrt(row * 300 + i)]));
    await test.write(Array.from({ length: 20 }, (_, row) => point('m', row, fields(row))));
    const inMemory = await test.read();
    expect(inMemory['m f299:float'][19]).toEqual([19n, Math.sqrt(5999)]);
    await test.restart();
    expect(await test.read()).toEqual(inMemory);
  });

  it('gets blocks that end on the hour, with summaries, and decodes nothing that it is not asked to', async () => {
    const test = await TestStore.start();
    await test.write(everyTenSeconds(1340, 100));
    await test.flush();
    await test.reading((reader) => {
      const blocks = blocksOf(reader.blocks(0, A, ALL_TIME, false));
      expect(blocks.map((block) => block.firstTime)).toEqual([1000n * SECOND, HOUR, 2n * HOUR, 3n * HOUR]);
      expect(blocks[1].summary).toEqual({ min: 360, max: 719, sum: 194_220, first: 360, last: 719 });
      expect(reader.scanned.values).toBe(0);
      expect(reader.blocks(0, A, ALL_TIME, true).next().values().at(-1)).toBe(1439);
      expect(reader.scanned).toMatchObject({ blocks: 1, values: 360 });
    });
  });

  it('gives fields that were written together the very same times, also where sources overlap', async () => {
    const test = await TestStore.start();
    const jittered = (offset) =>
      everyTenSeconds(600).map((each, i) => ({ ...each, time: each.time + BigInt(offset + i * i) }));
    await test.write(jittered(0));
    await test.flush();
    await test.write(jittered(1).slice(400));
    await test.reading((reader) => {
      const [a, b] = [A, B].map((field) => reader.blocks(0, field, ALL_TIME, false));
      let count = 0;
      for (let block = a.next(); block !== undefined; block = a.next()) {
        expect(b.next().times()).toBe(block.times());
        count += block.count;
      }
      expect(count).toBe(800);
    });
  });

  it.each([false, true])('lets one cursor run far ahead of another (descending: %s)', async (descending) => {
    const test = await TestStore.start();
    await test.write(everyTenSeconds(4000));
    await test.flush();
    await test.reading((reader) => {
      const [a, b] = [A, B].map((field) => reader.blocks(0, field, ALL_TIME, descending));
      const early = b.next();
      const starts = blocksOf(a).map((block) => block.firstTime);
      expect(starts.length).toBeGreaterThan(10);
      expect([early, ...blocksOf(b)].map((block) => block.firstTime)).toEqual(starts);
    });
  });

  it('is not disturbed by flushes, compactions, reused memory or a drop', async () => {
    const test = await TestStore.start();
    await test.write(everyTenSeconds(10));
    await test.flush();
    await test.write(everyTenSeconds(15_000, 10));
    await test.reading(async (reader) => {
      for (let round = 0; round < 3; round++) {
        await test.flush();
        await test.write(everyTenSeconds(round === 0 ? 15_000 : 1, 50_000));
      }
      await test.flush();
      await test.clock.advance(1000);
      expect(await test.dataFiles()).toContain('00000001-00000004.data');
      await test.run(test.store.drop(1));
      const points = readAll(reader)['cpu a:integer'];
      expect(points.length === 15_010 && points.every(([, value], i) => value === BigInt(i))).toBe(true);
    });
  });

  it('may be closed twice, and reads nothing afterwards', async () => {
    const test = await TestStore.start();
    await test.write(everyTenSeconds(1));
    const reader = await test.run(test.store.reader(1));
    const cursor = reader.blocks(0, A, ALL_TIME, false);
    reader.close();
    reader.close();
    expect(() => cursor.next()).toThrow('the shard reader is closed');
    expect(await test.read()).toHaveProperty(['cpu a:integer']);
  });

  it('gets long strings in small blocks', async () => {
    const test = await TestStore.start();
    await test.write(Array.from({ length: 12 }, (_, i) => point('m', i, { s: String(i % 10).repeat(400_000) })));
    await test.flush();
    const counts = await test.reading((reader) =>
      blocksOf(reader.blocks(0, { name: 's', type: 'string' }, ALL_TIME, false)).map((block) => block.count),
    );
    expect(counts).toEqual([3, 3, 3, 3]);
  });
});
