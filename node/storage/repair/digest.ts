import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';

/** A set of values: how many, and the sums of the halves of their hashes. The digests of disjoint sets add up. */
export interface Digest {
  count: number;
  low: number;
  high: number;
}

export function emptyDigest(): Digest {
  return { count: 0, low: 0, high: 0 };
}

export function addDigest(total: Digest, part: Digest, sign: 1 | -1 = 1): void {
  total.count += sign * part.count;
  total.low = (total.low + sign * part.low) | 0;
  total.high = (total.high + sign * part.high) | 0;
}

export function areEqual(a: Digest, b: Digest): boolean {
  return a.count === b.count && a.low === b.low && a.high === b.high;
}

/** An empty set takes one byte. */
export function writeDigest(writer: ByteWriter, { count, low, high }: Digest): void {
  writer.varint(count);
  if (count === 0) return;
  writer.uint32(low >>> 0);
  writer.uint32(high >>> 0);
}

export function readDigest(reader: ByteReader): Digest {
  const count = reader.varint();
  return count === 0 ? emptyDigest() : { count, low: reader.uint32() | 0, high: reader.uint32() | 0 };
}
