import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { decodeFrame, encodeFrame } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';

const format = { name: 'note', magic: 'NOTE', version: 1, maxBytes: 4096, compress: true };
const payload = Buffer.from('tide '.repeat(200));
const frame = encodeFrame(format, payload);

test.each([0, 5, payload.length])('a payload of %d bytes comes back', (length) => {
  const part = payload.subarray(0, length);
  expect(Buffer.from(decodeFrame(format, encodeFrame(format, part)))).toEqual(part);
});

test('a repetitive payload is compressed', () => {
  expect(frame.length).toBeLessThan(100);
});

test.each([
  ['a cut header', frame.subarray(0, 9), 'short'],
  ['a cut body', frame.subarray(0, -1), 'short'],
  ['a trailing byte', Buffer.concat([frame, Buffer.of(0)]), 'trailing'],
  ['another kind of record', encodeFrame({ ...format, magic: 'ELSE' }, payload), 'type'],
  ['a newer version', encodeFrame({ ...format, version: 2 }, payload), 'version'],
  ['a body that would inflate past the limit', encodeFrame({ ...format, maxBytes: 1e6 }, Buffer.alloc(1e5)), 'size'],
])('%s is refused by name', (_, bytes, code) => {
  expect(() => decodeFrame(format, bytes)).toThrow(expect.objectContaining({ name: 'FormatError', code }));
});

test.each([frame, encodeFrame(format, Buffer.alloc(0))])('every flipped bit is noticed', (whole) => {
  for (let bit = 0; bit < whole.length * 8; bit++) {
    const damaged = Buffer.from(whole);
    damaged[bit >> 3] ^= 1 << (bit & 7);
    expect(() => decodeFrame(format, damaged)).toThrow(FormatError);
  }
});

test('varints and strings come back', () => {
  fc.assert(
    fc.property(
      fc.maxSafeNat(),
      fc.integer({ min: -(2 ** 52), max: 2 ** 52 - 1 }),
      fc.string({ unit: 'grapheme' }),
      (a, b, c) => {
        const writer = new ByteWriter(1);
        writer.varint(a);
        writer.signedVarint(b);
        writer.string(c);
        const reader = new ByteReader(writer.view());
        expect([reader.varint(), reader.signedVarint(), reader.string(), reader.remaining]).toEqual([a, b, c, 0]);
      },
    ),
    { seed: 1 },
  );
});
