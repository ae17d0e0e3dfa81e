import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';

/** Wider numbers are stored as several planes, so that every loop stays within 32-bit arithmetic. */
export const PLANE_BITS = 24;
export const PLANE_SCALE = 2 ** PLANE_BITS;

/** The bits needed for a safe integer that is not negative. */
export function bitWidth(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** Writes `count` numbers of `width` bits, at most `PLANE_BITS`, lowest bit first, padded to a whole byte. */
export function packPlane(writer: ByteWriter, numbers: Int32Array, count: number, width: number): void {
  writer.reserve(count * 3 + 1);
  const bytes = writer.buffer;
  let at = writer.length;
  let pending = 0;
  let pendingBits = 0;
  for (let i = 0; i < count; i++) {
    pending |= numbers[i] << pendingBits;
    for (pendingBits += width; pendingBits >= 8; pendingBits -= 8) {
      bytes[at++] = pending;
      pending >>= 8;
    }
  }
  if (pendingBits > 0) bytes[at++] = pending;
  writer.length = at;
}

export function unpackPlane(reader: ByteReader, into: Int32Array, count: number, width: number): void {
  const bytes = reader.buffer;
  const mask = (1 << width) - 1;
  let at = reader.skip((count * width + 7) >>> 3);
  let i = 0;
  if (width <= 6) {
    // Eight narrow numbers fill exactly `width` bytes, and any four of them fit in one word.
    for (; i + 8 <= count && at + 8 <= bytes.length; i += 8, at += width) {
      const middle = at + (width >>> 1);
      const low = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16);
      const high = (bytes[middle] | (bytes[middle + 1] << 8) | (bytes[middle + 2] << 16)) >> ((width & 1) << 2);
      into[i] = low & mask;
      into[i + 1] = (low >> width) & mask;
      into[i + 2] = (low >> (2 * width)) & mask;
      into[i + 3] = (low >> (3 * width)) & mask;
      into[i + 4] = high & mask;
      into[i + 5] = (high >> width) & mask;
      into[i + 6] = (high >> (2 * width)) & mask;
      into[i + 7] = (high >> (3 * width)) & mask;
    }
  }
  let pending = 0;
  let pendingBits = 0;
  for (; i < count; i++) {
    for (; pendingBits < width; pendingBits += 8) pending |= bytes[at++] << pendingBits;
    into[i] = pending & mask;
    pending >>= width;
    pendingBits -= width;
  }
}
