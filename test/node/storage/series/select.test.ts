import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Postings } from '../../../../node/storage/series/postings.ts';
import { selectEverywhere } from '../../../../node/storage/series/select.ts';
import { SeriesIndex } from '../../../../node/storage/series/series-index.ts';
import { asDataView } from '../../../../shared/bytes/view.ts';
import { compileFilter } from '../../../../shared/series/filter.ts';
import { formatSeriesKey } from '../../../../shared/series/key.ts';

const KEYS = ['host', 'a=b', '__proto__'];
const VALUES = ['a', 'b', 'a b', 'x,y=z', 'é', 'cpu'];

function indexOf(keys) {
  const index = new SeriesIndex();
  const ids = keys.map((key) => index.resolve(asDataView(Buffer.from(key)), 0, Buffer.byteLength(key)));
  return { index, ids };
}

const anyName = fc.record({
  measurement: fc.constantFrom('cpu', 'a b'),
  tags: fc.uniqueArray(fc.record({ key: fc.constantFrom(...KEYS), value: fc.constantFrom(...VALUES) }), {
    selector: (tag) => tag.key,
    maxLength: 3,
  }),
});

const key = fc.constantFrom(...KEYS, '', 'absent');
const negated = fc.boolean();
const { anyFilter } = fc.letrec((tie) => ({
  anyFilter: fc.oneof(
    { maxDepth: 3 },
    fc.record({ kind: fc.constant('oneOf'), key, values: fc.subarray([...VALUES, '', 'other']), negated }),
    fc.record({ kind: fc.constant('matches'), key, pattern: fc.constantFrom('a', '^$', '.*', '=', '^b?$'), negated }),
    fc.record({ kind: fc.constant('sameAs'), key, otherKey: key, negated }),
    fc.record({ kind: fc.constantFrom('and', 'or'), parts: fc.array(tie('anyFilter'), { maxLength: 3 }) }),
  ),
}));

describe('the series index', () => {
  it('selects what testing each series would', () => {
    const names = fc.uniqueArray(anyName, { selector: formatSeriesKey, maxLength: 60, size: 'max' });
    const property = fc.property(names, fc.array(anyFilter, { minLength: 8 }), (names, filters) => {
      const { index, ids } = indexOf(names.map(formatSeriesKey));
      for (const filter of filters) {
        const test = compileFilter(filter);
        expect([...selectEverywhere(index, filter)]).toEqual(ids.filter((id) => test(names[id])));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('finds keys again after growing, the empty-looking and the enormous included', () => {
    const keys = [
      'm',
      `m,k=${'v'.repeat(1 << 20)}`,
      ...Array.from({ length: 20_000 }, (_, i) => `m,id=${i},odd=${i % 2}`),
    ];
    const { index, ids } = indexOf([...keys, ...keys]);
    expect(ids.every((id, i) => id === i % keys.length && index.keys.text(id) === keys[id])).toBe(true);
    const odd = { kind: 'oneOf', key: 'odd', values: ['1'], negated: false };
    const few = { kind: 'oneOf', key: 'id', values: ['19999', '4', '7'], negated: false };
    expect([...selectEverywhere(index, { kind: 'and', parts: [odd, few] })]).toEqual([9, 20_001]);
  });
});

describe('postings', () => {
  it('keep interleaved lists of every length in order', () => {
    const postings = new Postings();
    const lengths = [0, 1, 2, 3, 254, 255, 256, 511, 512, 1000];
    for (let id = 0; id < 1000; id++)
      for (const [list, length] of lengths.entries()) if (id < length) postings.append(list, id);
    for (const [list, length] of lengths.entries()) {
      expect([...postings.read([list])]).toEqual(Array.from({ length }, (_, id) => id));
      expect(postings.some(list, (id) => id === 0)).toBe(length > 0);
    }
  });
});
