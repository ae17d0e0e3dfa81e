import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mergeChunks } from '../../../../node/query/listing/merge.ts';
import { Page } from '../../../../node/query/listing/page.ts';
import { packSeriesKey, packTuple, unpackTuple } from '../../../../node/query/listing/tuple.ts';
import { formatSeriesKey } from '../../../../shared/series/key.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

const anyName = fc.string({
  unit: fc.constantFrom('\0', '\x01', '\x02', ' ', 'a', 'é', '\ue000', '\uffff', '😀'),
  maxLength: 3,
});
const anyTuple = fc.array(anyName, { minLength: 1, maxLength: 3 });

function compareBytes(a: readonly string[], b: readonly string[]): number {
  const differing = a.findIndex((name, index) => index < b.length && name !== b[index]);
  return differing < 0
    ? Math.sign(a.length - b.length)
    : Buffer.compare(Buffer.from(a[differing]), Buffer.from(b[differing]));
}

test('packed tuples read back, and sort as their names do in UTF-8', () => {
  fc.assert(
    fc.property(anyTuple, anyTuple, (a, b) => {
      expect(unpackTuple(packTuple(a))).toEqual(a);
      expect(Number(packTuple(a) > packTuple(b)) - Number(packTuple(a) < packTuple(b))).toBe(compareBytes(a, b));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('a series key packs as its names do', () => {
  const name = fc.string({ unit: fc.constantFrom(...'ab=, \x01😀'), minLength: 1, maxLength: 2 });
  fc.assert(
    fc.property(name, name, name, (measurement, key, value) => {
      const packed = packSeriesKey(formatSeriesKey({ measurement, tags: [{ key, value }] }), measurement);
      expect(unpackTuple(packed)).toEqual([measurement, key, value]);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('a page holds the lowest distinct tuples after its start, over many runs', () => {
  const random = new SeededRandom(1);
  const tuples = Array.from({ length: 100_000 }, () => String(random.below(60_000)));
  const page = new Page('2', 20_000);
  for (const tuple of tuples) page.offer(tuple);
  const expected = [...new Set(tuples)].filter((tuple) => tuple > '2').sort();
  expect(page.tuples().join()).toBe(expected.slice(0, 20_000).join());
});

test('a page turns away only those measurements that could add nothing', () => {
  const page = new Page(packTuple(['m', 'x']), 1);
  page.offer(packTuple(['n', 'x']));
  page.tuples();
  expect(['l', 'm', 'n', 'o'].filter((name) => page.admits(packTuple([name])))).toEqual(['m', 'n']);
});

test('merging gives the sorted union, however the streams are cut', async () => {
  const anyStream = fc.tuple(fc.uniqueArray(fc.nat(30).map(String)), fc.integer({ min: 1, max: 4 }));
  async function* inChunks([tuples, size]: [string[], number]): AsyncGenerator<string[]> {
    for (const rest = tuples.toSorted(); rest.length > 0; ) yield rest.splice(0, size);
  }
  await fc.assert(
    fc.asyncProperty(fc.array(anyStream, { maxLength: 4 }), async (streams) => {
      const merged: string[] = [];
      for await (const chunk of mergeChunks(streams.map(inChunks))) merged.push(...chunk);
      expect(merged).toEqual([...new Set(streams.flatMap(([tuples]) => tuples))].sort());
    }),
    { seed: 1 },
  );
});
