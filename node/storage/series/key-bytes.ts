/** Works on the bytes of canonical series keys. */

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

export function sameBytes(a: DataView, aStart: number, b: DataView, bStart: number, length: number): boolean {
  let offset = 0;
  // Eight bytes at a time, as doubles, with a last step that overlaps the one before. Equal doubles have equal bits
  // unless they are zeros; the loop below settles those, and NaNs.
  for (const last = length - 8; last >= 0; offset = offset + 8 < last ? offset + 8 : last) {
    const eight = a.getFloat64(aStart + offset, true);
    if (eight !== b.getFloat64(bStart + offset, true) || eight === 0) break;
    if (offset === last) return true;
  }
  for (; offset < length; offset++) if (a.getUint8(aStart + offset) !== b.getUint8(bStart + offset)) return false;
  return true;
}

/** For a few dozen bytes this beats making a view to copy them with. */
export function copyBytes(from: DataView, start: number, length: number, to: DataView, at: number): void {
  let offset = 0;
  for (; offset + 8 <= length; offset += 8) {
    const eight = from.getFloat64(start + offset, true);
    // A NaN might not keep its bits.
    if (Number.isNaN(eight)) break;
    to.setFloat64(at + offset, eight, true);
  }
  for (; offset < length; offset++) to.setUint8(at + offset, from.getUint8(start + offset));
}

/** A cheap hash for a part of a key. Unlike the hash of a whole key, it is no part of any format. */
export function hashPart(key: DataView, start: number, end: number): number {
  let hash = end - start;
  if (hash < 4) {
    for (let at = start; at < end; at++) hash = (hash << 8) | key.getUint8(at);
    return hash;
  }
  for (let at = start, last = end - 4; at < last; at += 4) hash = mix(hash ^ key.getInt32(at, true));
  return mix(hash ^ key.getInt32(end - 4, true));
}

function mix(word: number): number {
  const product = Math.imul(word, 0x85ebca6b | 0);
  return product ^ (product >>> 15);
}

export function textAt(key: DataView, start: number, end: number): string {
  return Buffer.from(key.buffer, key.byteOffset + start, end - start).toString();
}
