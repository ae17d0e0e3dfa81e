/** Finds the parts of a canonical series key in its bytes. */

export const COMMA = 0x2c;
export const EQUALS = 0x3d;
const BACKSLASH = 0x5c;

/** The first unescaped `separator` in `key(from, end)`; `end` if there is none. No part of a key is empty. */
export function findSeparator(key: DataView, separator: number, from: number, end: number): number {
  for (let at = from + 1; at < end; at++) {
    if (key.getUint8(at) === separator && key.getUint8(at - 1) !== BACKSLASH) return at;
  }
  return end;
}

export function textAt(key: DataView, start: number, end: number): string {
  return Buffer.from(key.buffer, key.byteOffset + start, end - start).toString();
}
