import { expect, test } from 'vitest';
import { sameBytes } from '../../../../node/storage/series/key-bytes.ts';
import { asDataView } from '../../../../shared/bytes/view.ts';

// As doubles these are ordinary numbers, zeros whose signs compare equal, and NaNs.
test.each([0x61, 0x00, 0xff])('strings of the byte %d are the same until any one bit differs', (byte) => {
  for (let length = 0; length <= 26; length++) {
    const [a, b] = [Buffer.alloc(length + 1, byte), Buffer.alloc(length + 3, byte)];
    const compare = () => sameBytes(asDataView(a), 1, asDataView(b), 3, length);
    expect(compare()).toBe(true);
    for (let bit = 0; bit < length * 8; bit++) {
      b[3 + (bit >> 3)] ^= 1 << (bit & 7);
      expect(compare()).toBe(false);
      b[3 + (bit >> 3)] = byte;
    }
  }
});
