/** The values of lists and templates. Each follows from its number alone, so none is stored, however many there are. */
import type { Template } from './script.ts';
import { Text, writeDigits, writeInteger } from './spell.ts';

export const MAX_DISTINCT = 2 ** 30;

const MAX_NUMBER_BYTES = 18;
const POINT = 0x2e;
const DECIMALS = 3;
const THOUSAND = 10 ** DECIMALS;
const ALPHABET = Buffer.from('abcdefghijklmnopqrstuvwxyz234567');
/** At five bits each, these spell `MAX_DISTINCT` numbers. */
const LETTERS_PER_WORD = 6;
const GOLDEN_RATIO = 0x9e3779b1;

export interface Values {
  /** So many values, all different, and then they repeat. Infinite if unbounded. */
  readonly period: number;
  readonly maxBytes: number;
  /** `ordinal` is below the period. Returns where it stopped. */
  write(target: DataView, at: number, ordinal: number): number;
}

export function valuesOf(template: Template, seed: number): Values {
  const { type, argument, distinct } = template;
  const period = distinct || Number.POSITIVE_INFINITY;
  if (template.function === 'inc') return new Counter(argument, period);
  return type === 'str' ? new RandomText(argument, period, seed) : new RandomNumber(template, period, seed);
}

export class List implements Values {
  readonly period: number;
  readonly maxBytes: number;
  private readonly items: readonly Text[];

  constructor(items: readonly string[]) {
    this.items = items.map((item) => new Text(item));
    this.period = items.length;
    this.maxBytes = this.items.reduce((most, { sizeBytes }) => Math.max(most, sizeBytes), 0);
  }

  write(target: DataView, at: number, ordinal: number): number {
    return this.items[ordinal].write(target, at);
  }
}

class Counter implements Values {
  readonly maxBytes = MAX_NUMBER_BYTES;

  constructor(
    private readonly first: number,
    readonly period: number,
  ) {}

  write(target: DataView, at: number, ordinal: number): number {
    return writeInteger(target, at, this.first + ordinal);
  }
}

class RandomNumber implements Values {
  readonly period: number;
  readonly maxBytes: number;
  private readonly hasDecimals: boolean;
  private readonly draw: Draw;

  constructor({ type, argument }: Template, period: number, seed: number) {
    this.hasDecimals = type === 'float';
    const size = Math.min(this.hasDecimals ? argument * THOUSAND : argument, Number.MAX_SAFE_INTEGER);
    this.draw = new Draw(size, period, seed);
    this.period = this.draw.period;
    this.maxBytes = String(size).length + 1;
  }

  write(target: DataView, at: number, ordinal: number): number {
    const value = this.draw.at(ordinal);
    if (!this.hasDecimals) return writeInteger(target, at, value);
    const whole = Math.floor(value / THOUSAND);
    const end = writeInteger(target, at, whole);
    target.setUint8(end, POINT);
    return writeDigits(target, end + 1, value - whole * THOUSAND, DECIMALS);
  }
}

/** Its first letters make it distinct, and the others follow from those. */
class RandomText implements Values {
  readonly period: number;
  private readonly draw: Draw;

  constructor(
    readonly maxBytes: number,
    period: number,
    private readonly seed: number,
  ) {
    this.draw = new Draw(ALPHABET.length ** Math.min(maxBytes, LETTERS_PER_WORD), period, seed);
    this.period = this.draw.period;
  }

  write(target: DataView, at: number, ordinal: number): number {
    const end = at + this.maxBytes;
    let word = this.draw.at(ordinal);
    for (let place = at; place < end; word = hash(ordinal, this.seed + place - at)) {
      const stop = Math.min(end, place + LETTERS_PER_WORD);
      for (; place < stop; word >>= 5) target.setUint8(place++, ALPHABET[word & 31]);
    }
    return end;
  }
}

/** Random whole numbers below `size`. With a period, none comes twice within it. */
class Draw {
  readonly period: number;
  private readonly isBounded: boolean;
  private readonly shuffledSize: number;
  private readonly mask: number;
  private readonly shift: number;

  constructor(
    private readonly size: number,
    period: number,
    private readonly seed: number,
  ) {
    this.isBounded = Number.isFinite(period);
    this.period = this.isBounded ? Math.min(period, size) : period;
    this.shuffledSize = Math.min(size, MAX_DISTINCT);
    const bits = 32 - Math.clz32(this.shuffledSize - 1);
    this.mask = 2 ** bits - 1;
    this.shift = (bits >> 1) + 1;
  }

  at(ordinal: number): number {
    const { size, shuffledSize, seed } = this;
    const fraction = (hash(ordinal, seed) >>> 0) / 2 ** 32;
    if (size === shuffledSize) return this.isBounded ? this.shuffle(ordinal) : (fraction * size) | 0;
    const low = this.isBounded ? this.shuffle(ordinal) : hash(ordinal, ~seed) & this.mask;
    const value = Math.floor(fraction * Math.ceil(size / shuffledSize)) * shuffledSize + low;
    return value < size ? value : value - shuffledSize;
  }

  /** Each step permutes the numbers under the mask, and walking on until one is in range permutes those in range. */
  private shuffle(ordinal: number): number {
    const { mask, shift, seed } = this;
    let value = ordinal | 0;
    do {
      for (let round = 0; round < 3; round++) {
        value = (Math.imul(value, GOLDEN_RATIO) + (seed >> round)) & mask;
        value ^= value >>> shift;
      }
    } while (value >= this.shuffledSize);
    return value;
  }
}

function hash(ordinal: number, seed: number): number {
  let bits = Math.imul(ordinal, GOLDEN_RATIO) ^ seed;
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return bits ^ (bits >>> 16);
}
