/**
 * Small typed arrays, carved out of shared slabs: an `ArrayBuffer` of its own costs more than decoding a block.
 * A slab is never reused, so the arrays start as zeros and stay valid. Their `buffer` must not be transferred.
 */

const SLAB_BYTES = 64 * 1024;

let slab = new ArrayBuffer(0);
let usedBytes = 0;

export function newFloats(length: number): Float64Array {
  if (length * 8 > SLAB_BYTES / 2) return new Float64Array(length);
  const offset = take(length * 8);
  return new Float64Array(slab, offset, length);
}

export function newWide(length: number): BigInt64Array {
  if (length * 8 > SLAB_BYTES / 2) return new BigInt64Array(length);
  const offset = take(length * 8);
  return new BigInt64Array(slab, offset, length);
}

export function newIndexes(length: number): Int32Array {
  if (length * 4 > SLAB_BYTES / 2) return new Int32Array(length);
  const offset = take(((length + 1) >>> 1) * 8);
  return new Int32Array(slab, offset, length);
}

function take(sizeBytes: number): number {
  if (usedBytes + sizeBytes > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    usedBytes = 0;
  }
  usedBytes += sizeBytes;
  return usedBytes - sizeBytes;
}
