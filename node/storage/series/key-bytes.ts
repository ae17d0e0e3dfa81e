/** Finds the parts of a canonical series key in its bytes. */

export const COMMA = 0x2c;
export const EQUALS = 0x3d;
const BACKSLASH = 0x5c;

/** The first unescaped `separator` in `key(from, end)`; `end` if there is none. No part of a key is empty. */
export function findSeparator(key: DataView, separator: number, from: number, end: number): number {
  const pattern = Math.imul(separator, 0x01010101);
  for (let at = from + 1; at < end; at++) {
    // Four bytes at a time: the lowest byte that is zero after the XOR sets the lowest bit of `matches`.
    for (; at + 4 <= end; at += 4) {
      const word = key.getInt32(at, true) ^ pattern;
      const matches = ((word - 0x01010101) | 0) & ~word & (0x80808080 | 0);
      if (matches === 0) continue;
      at += (31 - Math.clz32(matches & -matches)) >>> 3;
      break;
    }
    if (at < end && key.getUint8(at) === separator && key.getUint8(at - 1) !== BACKSLASH) return at;
  }
  return end;
}

export function textAt(key: DataView, start: number, end: number): string {
  return Buffer.from(key.buffer, key.byteOffset + start, end - start).toString();
}
