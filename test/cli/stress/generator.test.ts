import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PRECISION_NS, type Precision } from '../../../node/ingest/precision.ts';
import { floorTime } from '../../../shared/time/range.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';
import { linesOf } from './support.ts';

function valuesOf(value: string, count: number): string[] {
  return linesOf(`INSERT a\nm\nv=${value}\n${count} 1s`).map((line) => line.slice(4, line.lastIndexOf(' ')));
}

describe('generated points', () => {
  it('cover every series before time moves on', () => {
    expect(linesOf('INSERT a\nm,\nid=p-[int inc(9) 2],at=[a b|c,d]\nn=[int inc(-1) 0],k=2\n5 10s')).toEqual([
      'm,id=p-9,at=a\\ b n=-1i,k=2 1451606400',
      'm,id=p-10,at=c\\,d n=0i,k=2 1451606400',
      'm,id=p-9,at=c\\,d n=1i,k=2 1451606400',
      'm,id=p-10,at=a\\ b n=2i,k=2 1451606400',
      'm,id=p-9,at=a\\ b n=3i,k=2 1451606410',
    ]);
  });

  it.each([
    ['[int inc(999999999) 0]', '999999999i', '1000000000i'],
    ['[int inc(1) 0]u', '1u', '2u'],
    ['[int inc(1) 0].5', '1.5', '2.5'],
    ['[float inc(1) 0]', '1', '2'],
    ['[string inc(1) 0]', '"1"', '"2"'],
    ['n-[int inc(1) 1]', '"n-1"', '"n-1"'],
    ['[true|f]', 'true', 'f'],
    ['[1i|2i]', '1i', '2i'],
    ['[1|two]', '"1"', '"two"'],
    ['["1"|"a b"]', '"1"', '"a b"'],
    [String.raw`"a, \"#\[[x|y]\\"`, String.raw`"a, \"#[x\\"`, String.raw`"a, \"#[y\\"`],
  ])('spell the field %s', (value, ...expected) => {
    expect(valuesOf(value, 2)).toEqual(expected);
  });

  it('have exactly the distinct values that a template asks for, or all that there are', () => {
    const bound = fc.oneof(fc.integer({ min: 1, max: 70 }), fc.constantFrom(2 ** 30, 2 ** 30 + 1, 1e12, 2 ** 62));
    const type = fc.constantFrom('int', 'float', 'str');
    const property = fc.property(type, bound, fc.integer({ min: 1, max: 100 }), (name, limit, distinct) => {
      const argument = name === 'str' ? 1 + (limit % 14) : limit;
      const values = valuesOf(`[${name} rand(${BigInt(argument)}) ${distinct}]`, 2 * distinct);
      const possible = { int: argument, float: 1000 * argument, str: 32 ** argument }[name];
      expect(new Set(values).size).toBe(Math.min(distinct, possible));
      const form = { int: /^\d+i$/, float: /^\d+\.\d{3}$/, str: new RegExp(`^"[a-z2-7]{${argument}}"$`) }[name];
      expect(values.filter((value) => !form.test(value) || Number.parseFloat(value) >= argument)).toEqual([]);
    });
    fc.assert(property, { seed: 10, numRuns: 150 });
  });

  it('spread unbounded random values evenly, and apart from other fields', () => {
    const lines = linesOf('INSERT a\nm\na=[int rand(4) 0],b=[int rand(4) 0]\n8000 1s');
    const counts = new Map<string, number>();
    for (const [, pair] of lines.map((line) => line.split(' '))) counts.set(pair, (counts.get(pair) ?? 0) + 1);
    expect([...counts.values()].filter((count) => count > 420 && count < 580)).toHaveLength(16);
  });

  it('never repeat a series at one time, whatever the sizes of the tags', () => {
    const sizes = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 4 });
    const property = fc.property(sizes, fc.integer({ min: 1, max: 600 }), (tagSizes, count) => {
      const tags = tagSizes.map((size, index) => `t${index}=[str rand(3) ${size}]`);
      const lines = linesOf(`SET BatchSize [37]\nINSERT a\nm,\n${tags}\nv=1\n${count} 1s`);
      const series = tagSizes.reduce((product, size) => product * size);
      expect(new Set(lines).size).toBe(count);
      expect(new Set(lines.map((line) => line.split(' ')[0])).size).toBe(Math.min(count, series));
    });
    fc.assert(property, { seed: 10, numRuns: 100 });
  });

  it('have the timestamps that exact arithmetic gives', () => {
    const unit = fc.constantFrom(...(Object.keys(PRECISION_NS) as Precision[]));
    const start = fc.oneof(fc.bigInt(-(10n ** 18n), 4n * 10n ** 18n), fc.bigInt(-(10n ** 10n), 10n ** 10n));
    const interval = fc.oneof(fc.bigInt(0n, 10n ** 17n), fc.bigInt(0n, 10n ** 10n));
    const property = fc.property(unit, start, interval, (precision, startNs, intervalNs) => {
      const settings = `SET Precision [${precision}]\nSET StartDate [${formatRfc3339(startNs)}]\nSET BatchSize [7]`;
      const unitNs = PRECISION_NS[precision];
      const timeOf = (index: number): bigint => floorTime(startNs + BigInt(index >> 1) * intervalNs, unitNs) / unitNs;
      expect(linesOf(`${settings}\nINSERT a\nm,\nt=[a|b]\nv=1\n20 ${intervalNs}ns`)).toEqual(
        Array.from({ length: 20 }, (_, index) => `m,t=${'ab'[index % 2]} v=1 ${timeOf(index)}`),
      );
    });
    fc.assert(property, { seed: 10, numRuns: 200 });
  });
});
