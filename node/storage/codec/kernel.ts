/** The JavaScript side of the numeric codecs in `kernel/`: it moves arrays and bytes in and out. */
import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import { instantiateKernel } from '../../../shared/wasm.ts';
import { newFloats, newWide } from './slab.ts';

type Constant = { readonly value: number };

interface Exports extends Readonly<Record<'VALUES' | 'SUMMARY' | 'BYTES' | 'MAX_VALUES' | 'MAX_BYTES', Constant>> {
  readonly memory: { readonly buffer: ArrayBuffer };
  encodeIntegers(count: number): number;
  decodeIntegers(count: number): number;
  encodeFloats(count: number): number;
  decodeFloats(count: number): number;
  toIntegers(count: number): void;
  toDoubles(count: number): void;
  areSafe(count: number, isUnsigned: number): number;
  addToIntegers(count: number, amount: bigint): void;
  areEvenlySpaced(count: number): number;
  spaceEvenly(count: number, first: bigint, last: bigint): void;
  summarise(count: number): void;
}

/** Calls are synchronous and leave nothing behind, so one instance serves the whole thread. */
export const kernel = instantiateKernel<Exports>('codec', {});

/** The most values that a codec takes at once. */
export const MAX_BLOCK_POINTS = kernel.MAX_VALUES.value;

const { buffer } = kernel.memory;
const doubles = new Float64Array(buffer, kernel.VALUES.value, MAX_BLOCK_POINTS);
const integers = new BigInt64Array(buffer, kernel.VALUES.value, MAX_BLOCK_POINTS);
const bytes = Buffer.from(buffer, kernel.BYTES.value, kernel.MAX_BYTES.value);

/** The minimum, maximum and sum, after `kernel.summarise`. */
export const summary = new Float64Array(buffer, kernel.SUMMARY.value, 3);

/** Copying this few bytes one by one is quicker than making a view to copy them with. */
const FEW_BYTES = 48;

/** The fields of a block have the same count, so the last view is usually the one that is needed. */
let lastDoubles = doubles;

export function loadValues(values: Float64Array | BigInt64Array | BigUint64Array): void {
  if (values instanceof Float64Array) doubles.set(values);
  else integers.set(values);
}

export function takeDoubles(count: number): Float64Array {
  if (lastDoubles.length !== count) lastDoubles = doubles.subarray(0, count);
  const values = newFloats(count);
  values.set(lastDoubles);
  return values;
}

export function takeIntegers(count: number): BigInt64Array {
  const values = newWide(count);
  values.set(integers.subarray(0, count));
  return values;
}

/** Appends what an encoder has just made. */
export function writeEncoded(writer: ByteWriter, sizeBytes: number): void {
  writer.reserve(sizeBytes);
  copy(bytes, 0, writer.buffer, writer.length, sizeBytes);
  writer.length += sizeBytes;
}

/** Runs a decoder over the bytes from the reader's position to `end`, all of which it must use. */
export function decode(reader: ByteReader, end: number, decoder: (count: number) => number, count: number): void {
  const sizeBytes = end - reader.position;
  if (count < 1 || count > MAX_BLOCK_POINTS || sizeBytes < 1 || sizeBytes > bytes.length) {
    throw new FormatError('size', `${sizeBytes} bytes cannot hold ${count} values`);
  }
  copy(reader.buffer, reader.skip(sizeBytes), bytes, 0, sizeBytes);
  let usedBytes: number;
  try {
    usedBytes = decoder(count);
  } catch (cause) {
    throw new FormatError('malformed', 'a column is not validly encoded', { cause });
  }
  if (usedBytes !== sizeBytes) throw new FormatError('malformed', `a column of ${sizeBytes} bytes needs ${usedBytes}`);
}

function copy(source: Buffer, from: number, target: Buffer, to: number, count: number): void {
  if (count > FEW_BYTES) source.copy(target, to, from, from + count);
  else for (let i = 0; i < count; i++) target[to + i] = source[from + i];
}
