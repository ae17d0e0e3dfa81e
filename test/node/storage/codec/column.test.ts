import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readColumn, readSummary, writeColumn } from '../../../../node/storage/codec/column.ts';
import { MAX_BLOCK_POINTS } from '../../../../node/storage/codec/kernel.ts';
import { FormatError } from '../../../../shared/bytes/format-error.ts';
import { ByteReader } from '../../../../shared/bytes/reader.ts';
import { asBuffer } from '../../../../shared/bytes/view.ts';
import { ByteWriter } from '../../../../shared/bytes/writer.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

const INT64_MAX = 2n ** 63n - 1n;
const UINT64_MAX = 2n ** 64n - 1n;
const SAFE = Number.MAX_SAFE_INTEGER;

function encode(type, values) {
  const writer = new ByteWriter();
  writeColumn(writer, type, values);
  return writer.view();
}

function decode(type, bytes, count) {
  return readColumn(new ByteReader(bytes), bytes.length, type, count);
}

function expectRoundTrip(type, values) {
  const decoded = decode(type, encode(type, values), values.length);
  if (type === 'float') expect(asBuffer(decoded).equals(asBuffer(values))).toBe(true);
  else if (type === 'string') expect(decoded).toEqual(values);
  else expect(Array.from(decoded, BigInt).join()).toBe(Array.from(values, BigInt).join());
}

function repeat(pattern, length) {
  return Array.from({ length }, (_, i) => pattern[i % pattern.length]);
}

function walk(length, round) {
  const random = new SeededRandom(7);
  let level = 50;
  return Float64Array.from({ length }, () => {
    level = Math.min(100, Math.max(0, level + (random.fraction() + random.fraction() + random.fraction() - 1.5) * 2));
    return round(level);
  });
}

describe('a column', () => {
  const edges = [
    ['int64 extremes', 'integer', BigInt64Array, [INT64_MAX, -INT64_MAX - 1n, 0n, -INT64_MAX, 1n]],
    ['steps of 2^63', 'integer', BigInt64Array, [0n, -INT64_MAX - 1n]],
    ['even steps that wrap', 'integer', BigInt64Array, [2n ** 62n + 6n, -(2n ** 62n) - 12n, 6n]],
    ['uint64 extremes', 'unsigned', BigUint64Array, [UINT64_MAX, 0n, 2n ** 63n]],
    ['unsigned values that look like small negatives', 'unsigned', BigUint64Array, [UINT64_MAX, UINT64_MAX - 1n]],
    ['the safe limits', 'integer', Float64Array, [SAFE, -SAFE, 0]],
    ['just past the safe limits', 'integer', BigInt64Array, [2n ** 53n, -(2n ** 53n) - 1n]],
    ['a falling counter', 'integer', Float64Array, [9e15, 8e15, 3, 2, 1, 0, -1]],
    ['signed zeros', 'float', Float64Array, [0, -0, 1.5, 2.25]],
    ['only negative zero', 'float', Float64Array, [-0]],
    ['subnormals', 'float', Float64Array, [5e-324, -5e-324, 2.2250738585072009e-308]],
    ['the largest floats', 'float', Float64Array, [Number.MAX_VALUE, -Number.MAX_VALUE, 1e22, 1e23]],
    ['a near-decimal among decimals', 'float', Float64Array, [0.1, 0.2, 0.1 + 0.2, 0.4]],
    ['infinities and NaN', 'float', Float64Array, [Infinity, -Infinity, Number.NaN, 1]],
    ['booleans', 'boolean', Float64Array, [1, 0, 0]],
    ['awkward strings', 'string', Array, ['', '\0', '😀', 'x'.repeat(300), '\ufeffa']],
  ];

  it.each(edges)('keeps %s exactly at every length', (_, type, Kind, pattern) => {
    for (const length of [1, 2, pattern.length, 64, 129, 130, MAX_BLOCK_POINTS]) {
      expectRoundTrip(type, Kind.from(repeat(pattern, length)));
    }
  });

  it('keeps integers of every width, as values, sums, sums of sums, multiples and runs', () => {
    const numbers = fc.integer({ min: 0, max: 64 }).chain((bits) => {
      const number = fc.bigInt(0n, 2n ** BigInt(bits) - 1n);
      return fc.array(number, { minLength: 1, maxLength: 300, size: 'max' });
    });
    const shape = fc.record({
      sums: fc.nat(2),
      step: fc.constantFrom(1n, 1n, 3n, 10n ** 9n),
      run: fc.constantFrom(1, 1, 20),
    });
    const property = fc.property(numbers, shape, (base, { sums, step, run }) => {
      const values = BigInt64Array.from(base.flatMap((number) => repeat([number * step], run)));
      for (let pass = 0; pass < sums; pass++) for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
      expectRoundTrip('integer', values);
      expectRoundTrip('unsigned', new BigUint64Array(values.buffer));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('keeps any mix of decimal and other floats bit for bit', () => {
    const decimal = fc.tuple(fc.integer(), fc.nat(6)).map(([digits, places]) => Number(`${digits}e-${places}`));
    const floats = fc
      .constantFrom(0, 1, 20)
      .chain((weight) =>
        fc.array(fc.oneof({ arbitrary: decimal, weight }, fc.double()), { minLength: 1, maxLength: 200, size: 'max' }),
      );
    fc.assert(
      fc.property(floats, (values) => expectRoundTrip('float', Float64Array.from(values))),
      { seed: 1, numRuns: 200 },
    );
  });

  it.each([
    ['integer', 'a walk in whole steps', walk(1024, Math.round), 0.42],
    ['float', 'a walk in hundredths', walk(1024, (level) => Math.round(level * 100) / 100), 1.25],
    ['float', 'a walk at full precision', walk(1024, (level) => level), 6.8],
    ['float', 'widened 32-bit floats', walk(1024, Math.fround), 3.3],
    ['float', 'a float that seldom changes', Float64Array.from({ length: 1024 }, (_, i) => Math.PI * (i >> 8)), 0.1],
    ['integer', 'a steady counter', Float64Array.from({ length: 1024 }, (_, i) => 1e9 + 4096 * i), 0.06],
    ['string', 'a few repeated strings', repeat(['running', 'stopped', 'starting'], 1024), 0.32],
  ])('stores %s values of %s compactly', (type, _, values, bytesPerValue) => {
    expect(encode(type, values).length / values.length).toBeLessThan(bytesPerValue);
  });

  it.each([
    ['integer', walk(100, (level) => Math.round(level) - 50)],
    ['float', walk(100, (level) => Math.round(level * 100) / 100)],
    ['float', walk(100, (level) => -level)],
  ])('has an exact summary of %s values', (type, values) => {
    expect(readSummary(new ByteReader(encode(type, values)), type, values.length)).toEqual({
      min: Math.min(...values) + 0,
      max: Math.max(...values) + 0,
      sum: values.reduce((sum, value) => sum + value),
      first: values[0] + 0,
      last: values.at(-1) + 0,
    });
  });

  it('has no summary where a double could not hold the sum of its integers', () => {
    expect(
      readSummary(new ByteReader(encode('integer', new Float64Array(100).fill(2 ** 50))), 'integer', 100),
    ).toBeUndefined();
  });

  it('answers arbitrary bytes with values or a FormatError, and goes on working', () => {
    const type = fc.constantFrom('float', 'integer', 'string');
    const bytes = fc.array(fc.oneof(fc.nat(3), fc.nat(255)), { maxLength: 40 });
    const property = fc.property(type, bytes, fc.integer({ min: 1, max: 300 }), (type, bytes, count) => {
      try {
        expect(decode(type, Buffer.from(bytes), count)).toHaveLength(count);
      } catch (error) {
        expect(error).toBeInstanceOf(FormatError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
    expectRoundTrip('float', walk(300, Math.sqrt));
  });
});
