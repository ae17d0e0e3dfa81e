/** The hash of a value, as docs/formats/anti-entropy.md specifies it. It tells accidents apart, not forgeries. */
import { asBuffer, asWords } from '../../../shared/bytes/view.ts';
import { FIELD_TYPES, type Field, type FieldType, type Values } from '../../../shared/values.ts';
import { newFloats } from '../codec/slab.ts';

const TWO_TO_32 = 2 ** 32;
/** Sets an integer beyond 2^53 apart from the float that has the same bits. */
const WIDE_TAG = 0x5bd1e995;

/** 64 bits of state, in two halves so that no step makes a BigInt. */
export class Hash {
  low = 0;
  high = 0;

  /** Becomes a scrambling of the two words, one to one. */
  scramble(low: number, high: number): void {
    const first = mix((low + high + 0x9e3779b9) | 0);
    this.high = mix((high + first) | 0);
    this.low = mix((first + this.high) | 0);
  }

  absorb(low: number, high: number): void {
    this.scramble(this.low ^ low, this.high ^ high);
  }

  /** Takes a whole number below 2^53. */
  absorbNumber(value: number): void {
    this.absorb(value | 0, (value / TWO_TO_32) | 0);
  }
}

export function hashOfBytes(source: Uint8Array): Hash {
  const bytes = asBuffer(source);
  const hash = new Hash();
  hash.absorbNumber(bytes.length);
  let at = 0;
  for (; at + 8 <= bytes.length; at += 8) hash.absorb(bytes.readInt32LE(at), bytes.readInt32LE(at + 4));
  for (; at < bytes.length; at++) hash.absorb(bytes[at], 0);
  return hash;
}

export function hashOfField({ name, type }: Field): Hash {
  const hash = hashOfBytes(Buffer.from(name));
  hash.absorbNumber(FIELD_TYPES.indexOf(type));
  return hash;
}

/** Two words for each value, the same whichever array holds it. */
export function wordsOfValues(type: FieldType, values: Values): Int32Array {
  if (type === 'float') return asWords(values as Float64Array);
  const numbers = newFloats(values.length);
  const words = asWords(numbers);
  if (values instanceof Float64Array) {
    // Adding zero turns -0 into 0.
    for (let i = 0; i < values.length; i++) numbers[i] = values[i] + 0;
  } else if (Array.isArray(values)) {
    for (let i = 0; i < values.length; i++) put(words, i, hashOfBytes(Buffer.from(values[i])));
  } else {
    const wide = asWords(values);
    const hash = new Hash();
    for (let i = 0; i < values.length; i++) {
      numbers[i] = Number(values[i]);
      if (Number.isSafeInteger(numbers[i])) continue;
      hash.scramble(wide[2 * i] ^ WIDE_TAG, wide[2 * i + 1]);
      put(words, i, hash);
    }
  }
  return words;
}

function put(words: Int32Array, index: number, { low, high }: Hash): void {
  words[2 * index] = low;
  words[2 * index + 1] = high;
}

/** MurmurHash3's finaliser. */
function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
