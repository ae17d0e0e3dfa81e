import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatSeriesKey, hashKey, parseSeriesKey, tagValuesIn } from '../../../shared/series/key.ts';
import { compareText } from '../../../shared/series/text.ts';
import { anyPoint } from '../../support/points.ts';

test.each([
  ['', 0],
  ['test', 0xba6bd213],
  ['Hello, world!', 0xc0363e43],
  ['The quick brown fox jumps over the lazy dog', 0x2e4ff723],
])('the hash of %j is MurmurHash3’s', (text, hash) => {
  expect(hashKey(Buffer.from(text))).toBe(hash);
});

test('a key parses back into its measurement and sorted tags', () => {
  fc.assert(
    fc.property(anyPoint, ({ measurement, tags }) => {
      const sorted = tags.toSorted((a, b) => compareText(a.key, b.key));
      expect(parseSeriesKey(formatSeriesKey({ measurement, tags }))).toEqual({ measurement, tags: sorted });
    }),
    { seed: 1 },
  );
});

test('tags looked up in a key have their values, and any other name has none', () => {
  fc.assert(
    fc.property(anyPoint, ({ measurement, tags }) => {
      const names = tags.flatMap(({ key, value }) => [
        key,
        key.slice(1),
        key.slice(0, -1),
        `${key}=`,
        `${key}=${value}`,
      ]);
      const expected = names.map((name) => tags.find(({ key }) => key === name)?.value ?? '');
      expect(tagValuesIn(formatSeriesKey({ measurement, tags }), names)).toEqual(expected);
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(tagValuesIn('m,a==b,ab=c', ['a', 'a=', 'ab', 'b'])).toEqual(['=b', '', 'c', '']);
});

test('text is ordered as its UTF-8 bytes are', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'é', '\ud7ff', '\ue000', '\uffff', '😀', '𐀀'), maxLength: 3 });
  fc.assert(
    fc.property(text, text, (a, b) => Math.sign(compareText(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b))),
    { seed: 1, numRuns: 1000 },
  );
});
