/** The memory of any typed array as a `Buffer`, without a copy. */
export function asBuffer(view: ArrayBufferView): Buffer {
  return Buffer.isBuffer(view) ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

export function asDataView(view: ArrayBufferView): DataView {
  return new DataView(view.buffer, view.byteOffset, view.byteLength);
}

/** A 64-bit column as pairs of words, low first, so that a loop can move values without making a BigInt of each. */
export function asWords(view: BigInt64Array | BigUint64Array | Float64Array): Int32Array {
  return new Int32Array(view.buffer, view.byteOffset, view.length * 2);
}

interface Growable<T> {
  readonly length: number;
  set(source: T): void;
}

/** `array` itself if it has room for `length` entries, else a copy of at least twice its size. */
export function withCapacity<T extends Growable<T>>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * 2));
  larger.set(array);
  return larger;
}

/** `set` and `copy` move shared memory a byte at a time unless both sides are aligned alike, but `fill` never does. */
export function copyInto(target: Buffer, at: number, source: Uint8Array): void {
  if (source.length > 0) target.fill(source, at, at + source.length);
}
