/** Floats, bit for bit: as decimal integers where that round-trips, else split into exponent and mantissa. */
import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import { MAX_STREAM_INTEGER, readIntegers, writeIntegers } from './integers.ts';
import { newFloats } from './slab.ts';
import { halfOf, setHalf } from './wide.ts';

/** Codes 0 to 22 are a number of decimal places: 10^22 is the last power of ten that a double holds exactly. */
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, places) => Number(`1e${places}`));
const SPLIT = 254;
const RAW = 255;

const SAMPLE_SIZE = 16;
const EXCEPTION_BITS = 80;
const BITS_PER_PLACE = Math.log2(10);
const MIN_SPLIT_COUNT = 12;
const HIGH_MANTISSA_BITS = 20;

const rankOfExponent = new Int16Array(2 ** 12);

export function writeFloats(writer: ByteWriter, values: Float64Array): void {
  const places = choosePlaces(values);
  if (places !== undefined && writeDecimals(writer, values, places)) return;
  if (values.length >= MIN_SPLIT_COUNT) writeSplit(writer, values);
  else {
    writer.uint8(RAW);
    writer.raw(values);
  }
}

export function readFloats(reader: ByteReader, count: number): Float64Array {
  const code = reader.uint8();
  if (code === RAW) return readRaw(reader, count);
  if (code === SPLIT) return readSplit(reader, count);
  if (code >= POWERS_OF_TEN.length) throw new FormatError('malformed', `unknown float encoding ${code}`);
  const values = readIntegers(reader, count);
  const scale = POWERS_OF_TEN[code];
  if (code > 0) for (let i = 0; i < count; i++) values[i] /= scale;
  for (let exceptions = reader.varint(); exceptions > 0; exceptions--) values[reader.varint()] = reader.float64();
  return values;
}

/** The integer that gives `value` back when divided by `scale`; NaN if there is none. */
function toDecimal(value: number, scale: number): number {
  const scaled = Math.floor(value * scale + 0.5);
  const isExact = scaled / scale === value && Math.abs(scaled) <= MAX_STREAM_INTEGER && !Object.is(value, -0);
  return isExact ? scaled : Number.NaN;
}

/** The number of places that is cheapest for a sample; undefined if most of it is not decimal. */
function choosePlaces(values: Float64Array): number | undefined {
  const size = Math.min(SAMPLE_SIZE, values.length);
  let best: number | undefined;
  let bestBits = size * 56;
  for (let places = 0; places < POWERS_OF_TEN.length; places++) {
    let misses = 0;
    for (let i = 0; i < size; i++) {
      const value = values[Math.floor((i * values.length) / size)];
      if (Number.isNaN(toDecimal(value, POWERS_OF_TEN[places]))) misses++;
    }
    const bits = misses * EXCEPTION_BITS + size * places * BITS_PER_PLACE;
    if (bits < bestBits && misses * 2 <= size) {
      best = places;
      bestBits = bits;
    }
    if (misses === 0) break;
  }
  return best;
}

/** False, with nothing written, if too many values are exceptions. */
function writeDecimals(writer: ByteWriter, values: Float64Array, places: number): boolean {
  const scale = POWERS_OF_TEN[places];
  const decimals = newFloats(values.length);
  const exceptions: number[] = [];
  for (let i = 0; i < values.length; i++) {
    const decimal = toDecimal(values[i], scale);
    if (!Number.isNaN(decimal)) decimals[i] = decimal;
    else {
      exceptions.push(i);
      // Repeating the neighbour keeps the deltas small.
      if (i > 0) decimals[i] = decimals[i - 1];
    }
  }
  if (exceptions.length * 2 > values.length) return false;
  writer.uint8(places);
  writeIntegers(writer, decimals);
  writer.varint(exceptions.length);
  for (const index of exceptions) {
    writer.varint(index);
    writer.float64(values[index]);
  }
  return true;
}

/**
 * The sign and exponent become a rank among those that occur, so that a zero or a change of sign is a small step.
 * With the top of the mantissa it makes a number that moves as smoothly as the values do.
 */
function writeSplit(writer: ByteWriter, values: Float64Array): void {
  const words = asWords(values);
  const exponents = rankExponents(words);
  const highs = newFloats(values.length);
  for (let i = 0; i < highs.length; i++) {
    const word = words[2 * i + 1];
    highs[i] = rankOfExponent[word >>> HIGH_MANTISSA_BITS] * 2 ** HIGH_MANTISSA_BITS + (word & 0xfffff);
  }
  for (const exponent of exponents) rankOfExponent[exponent] = 0;
  writer.uint8(SPLIT);
  writer.varint(exponents.length);
  writeIntegers(writer, exponents);
  writeIntegers(writer, highs);
  writeIntegers(writer, halfOf(words, 0));
}

/** The signs and exponents that occur, ascending. Leaves their ranks in `rankOfExponent`, for the caller to clear. */
function rankExponents(words: Int32Array): Float64Array {
  const found: number[] = [];
  for (let at = 1; at < words.length; at += 2) {
    const exponent = words[at] >>> HIGH_MANTISSA_BITS;
    if (rankOfExponent[exponent] === 0) found.push(exponent);
    rankOfExponent[exponent] = 1;
  }
  const exponents = newFloats(found.length);
  exponents.set(found);
  exponents.sort();
  for (let rank = 0; rank < exponents.length; rank++) rankOfExponent[exponents[rank]] = rank;
  return exponents;
}

function readSplit(reader: ByteReader, count: number): Float64Array {
  const distinct = reader.varint();
  if (distinct > count) throw new FormatError('malformed', `${count} floats cannot have ${distinct} exponents`);
  const exponents = readIntegers(reader, distinct);
  const values = readIntegers(reader, count);
  const words = asWords(values);
  for (let i = 0; i < count; i++) {
    const high = values[i];
    words[2 * i + 1] = (exponents[high >>> HIGH_MANTISSA_BITS] << HIGH_MANTISSA_BITS) | (high & 0xfffff);
  }
  setHalf(words, 0, readIntegers(reader, count));
  return values;
}

function readRaw(reader: ByteReader, count: number): Float64Array {
  const values = newFloats(count);
  for (let i = 0; i < count; i++) values[i] = reader.float64();
  return values;
}
