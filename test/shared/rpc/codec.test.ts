import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MessageCodec } from '../../../shared/rpc/codec.ts';

const codec = new MessageCodec();
const roundTrip = (value: unknown): unknown => codec.decode(Buffer.from(codec.encode(value)));

describe('the message codec', () => {
  it('returns any message exactly', () => {
    const message = fc.anything({
      withBigInt: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      stringUnit: 'binary',
    });
    const isSupported = (value: unknown): boolean => !fc.stringify(value).includes('Uint8ClampedArray');
    fc.assert(
      fc.property(message.filter(isSupported), (value) => void expect(roundTrip(value)).toEqual(value)),
      { seed: 1, numRuns: 500 },
    );
  });

  it.each<[string, unknown]>([
    ['negative zero', [-0, 0]],
    ['undefined beside null', [undefined, null, { a: undefined }]],
    ['64-bit extremes', [-(2n ** 63n), 2n ** 64n - 1n, 1n, 1]],
    ['a long text that starts with a byte-order mark', `\uFEFF${'x'.repeat(500)}`],
    ['half a surrogate pair in a long text', `${'x'.repeat(500)}\ud800`],
    ['64-bit arrays', [BigInt64Array.of(-(2n ** 63n)), BigUint64Array.of(2n ** 64n - 1n)]],
    ['a view of part of a buffer', Float64Array.of(1, 0.30000000000000004, Number.NaN, 4).subarray(1, 3)],
  ])('keeps %s', (_name, value) => {
    expect(roundTrip(value)).toStrictEqual(value);
  });

  it('keeps __proto__ as an ordinary key', () => {
    const decoded = roundTrip(JSON.parse('{"__proto__": {"polluted": true}}'));
    expect(JSON.stringify(decoded)).toBe('{"__proto__":{"polluted":true}}');
    expect(Object.getPrototypeOf(decoded)).toBe(Object.prototype);
  });

  it('takes an expression a thousand levels deep', () => {
    const deep = Array.from({ length: 1000 }).reduce((left: object) => ({ left }), {});
    expect(JSON.stringify(roundTrip(deep))).toBe(JSON.stringify(deep));
  });
});
