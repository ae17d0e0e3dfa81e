/**
 * Zeroed typed arrays. One that owns more than 64 bytes costs a trip to the system allocator, which a query with
 * thousands of small groups would spend most of its time on, so small ones are cut from a shared slab.
 */
const SLAB_BYTES = 32 << 10;
const MAX_SHARED_LENGTH = 256;

let slab = new ArrayBuffer(SLAB_BYTES);
let usedBytes = 0;

/** The offset of `length` free 8-byte elements in `slab`, which it may replace. */
function reserve(length: number): number {
  if (usedBytes + 8 * length > SLAB_BYTES) [slab, usedBytes] = [new ArrayBuffer(SLAB_BYTES), 0];
  usedBytes += 8 * length;
  return usedBytes - 8 * length;
}

export function newFloats(length: number): Float64Array {
  if (length > MAX_SHARED_LENGTH) return new Float64Array(length);
  const offset = reserve(length);
  return new Float64Array(slab, offset, length);
}

export function newTimes(length: number): BigInt64Array {
  if (length > MAX_SHARED_LENGTH) return new BigInt64Array(length);
  const offset = reserve(length);
  return new BigInt64Array(slab, offset, length);
}
