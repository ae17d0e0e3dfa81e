import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { evenlySpacedTimes, readTimes, writeTimes } from '../../../../node/storage/codec/times.ts';
import { ByteReader } from '../../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../../shared/bytes/writer.ts';
import { MAX_TIME, MIN_TIME } from '../../../../shared/time/range.ts';

/** Returns the encoded size. */
function expectRoundTrip(times) {
  const writer = new ByteWriter();
  writeTimes(writer, BigInt64Array.from(times));
  const decoded =
    writer.length === 0
      ? evenlySpacedTimes(times.length, times[0], times.at(-1))
      : readTimes(new ByteReader(writer.view()), writer.length, times.length, times[0]);
  expect([...decoded]).toEqual(times);
  return writer.length;
}

describe('a block’s times', () => {
  it.each([
    ['one time', [1700000000123456789n]],
    ['the two ends of time', [MIN_TIME, MAX_TIME]],
    ['even steps across all of time', [MIN_TIME, 0n, MAX_TIME]],
    ['even steps across 1970', [-20n, -10n, 0n, 10n]],
  ])('take no bytes for %s', (_, times) => {
    expect(expectRoundTrip(times)).toBe(0);
  });

  it('take a few bits each when a regular series has gaps', () => {
    const times = Array.from({ length: 1000 }, (_, i) => BigInt(1_700_000_000 + 10 * (i + (i >> 5))) * 10n ** 9n);
    expect(expectRoundTrip(times)).toBeLessThan(160);
  });

  it('come back exactly however irregular they are', () => {
    const time = fc.oneof(fc.bigInt(MIN_TIME, MAX_TIME), fc.bigInt(-1000n, 1000n), fc.constantFrom(MIN_TIME, MAX_TIME));
    const property = fc.property(fc.uniqueArray(time, { minLength: 1, maxLength: 300, size: 'large' }), (times) => {
      expectRoundTrip(times.sort((a, b) => (a < b ? -1 : 1)));
    });
    fc.assert(property, { seed: 1 });
  });
});
