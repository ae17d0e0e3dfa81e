/** Exact 64-bit integers, handled as pairs of words so that no value becomes a BigInt. Arithmetic wraps. */
import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { FieldType } from '../../../shared/values.ts';
import { MAX_STREAM_INTEGER, readIntegers, writeIntegers } from './integers.ts';
import { newFloats, newWide } from './slab.ts';

const WORD = 2 ** 32;

const OFFSETS = 0;
const HALVES = 1;

/** The first value is not stored: the caller keeps it. */
export function writeWide(writer: ByteWriter, values: BigInt64Array | BigUint64Array): void {
  const words = asWords(values);
  const offsets = offsetsFromFirst(words);
  writer.uint8(offsets === undefined ? HALVES : OFFSETS);
  if (offsets !== undefined) writeIntegers(writer, offsets);
  else for (const half of [0, 1]) writeIntegers(writer, halfOf(words, half));
}

export function readWide(reader: ByteReader, count: number, first: bigint): BigInt64Array {
  const kind = reader.uint8();
  if (kind > HALVES) throw new FormatError('malformed', `unknown wide integer encoding ${kind}`);
  const values = newWide(count);
  values[0] = first;
  const words = asWords(values);
  if (kind === OFFSETS) addToFirst(words, readIntegers(reader, count));
  else for (const half of [0, 1]) setHalf(words, half, readIntegers(reader, count));
  return values;
}

/** Every low (0) or high (1) word, read as unsigned. */
export function halfOf(words: Int32Array, half: number): Float64Array {
  const numbers = newFloats(words.length >>> 1);
  for (let i = 0; i < numbers.length; i++) numbers[i] = words[2 * i + half] >>> 0;
  return numbers;
}

export function setHalf(words: Int32Array, half: number, numbers: Float64Array): void {
  for (let i = 0; i < numbers.length; i++) words[2 * i + half] = numbers[i];
}

/** Undefined if some value is too far from the first for an integer stream. */
function offsetsFromFirst(words: Int32Array): Float64Array | undefined {
  const offsets = newFloats(words.length >>> 1);
  const firstLow = words[0] >>> 0;
  for (let i = 1; i < offsets.length; i++) {
    const offset = ((words[2 * i + 1] - words[1]) | 0) * WORD + ((words[2 * i] >>> 0) - firstLow);
    if (Math.abs(offset) > MAX_STREAM_INTEGER) return undefined;
    offsets[i] = offset;
  }
  return offsets;
}

function addToFirst(words: Int32Array, offsets: Float64Array): void {
  const firstLow = words[0] >>> 0;
  for (let i = 1; i < offsets.length; i++) {
    const low = firstLow + offsets[i];
    const carry = Math.floor(low / WORD);
    words[2 * i] = low - carry * WORD;
    words[2 * i + 1] = words[1] + carry;
  }
}

/** Safe integers in their 64-bit form. */
export function widen(values: Float64Array): BigInt64Array {
  const wide = newWide(values.length);
  const words = asWords(wide);
  for (let i = 0; i < values.length; i++) {
    const high = Math.floor(values[i] / WORD);
    words[2 * i] = values[i] - high * WORD;
    words[2 * i + 1] = high;
  }
  return wide;
}

/** Undefined unless every value is a safe integer. */
export function narrow(values: BigInt64Array | BigUint64Array): Float64Array | undefined {
  const words = asWords(values);
  const isUnsigned = values instanceof BigUint64Array;
  const numbers = newFloats(values.length);
  for (let i = 0; i < numbers.length; i++) {
    const high = words[2 * i + 1];
    const number = high * WORD + (words[2 * i] >>> 0);
    if (Math.abs(number) > Number.MAX_SAFE_INTEGER || (isUnsigned && high < 0)) return undefined;
    numbers[i] = number;
  }
  return numbers;
}

/** The same memory, read as a field of `type` reads it. */
export function wideAs(type: FieldType, values: BigInt64Array): BigInt64Array | BigUint64Array {
  return type === 'unsigned' ? new BigUint64Array(values.buffer, values.byteOffset, values.length) : values;
}
