/** Finds a float's shortest digits with a few multiplications, where `String` takes several times as long. */
import type { ReplyBuffer } from './buffer.ts';

const LEAST = 1e-3;
const LIMIT = 1e7;
/** All are exact. */
const POWERS_OF_TEN = Float64Array.from({ length: 21 }, (_, power) => Number(`1e${power}`));
const LOW_DIGITS = 8;
const LOW_LIMIT = 1e8;
const SPLITTER = 2 ** 27 + 1;
/** In units of the last digit. Far above the rounding error of the comparisons, which is under 1e-7. */
const DOUBT = 1e-6;

const float = new Float64Array(1);
const words = new Int32Array(float.buffer);

/**
 * Writes a positive float as `String` would, or writes nothing and returns false: if it is very small or large, has few
 * digits, or comes too close to a tie.
 *
 * It scales the value exactly to 17 digits before the point, as two numbers. A decimal names this float if it is nearer
 * than half the gap to the next, and at 17 digits the nearest always is.
 */
export function writeShortest(out: ReplyBuffer, value: number): boolean {
  if (!(value >= LEAST && value < LIMIT)) return false;
  let places = 10;
  while (value * POWERS_OF_TEN[places] < 1e16) places++;
  const scale = POWERS_OF_TEN[places];
  const scaled = value * scale;
  const high = Math.floor(scaled / LOW_LIMIT);
  // Both the product and the difference are exact: 1e8 has 19 bits beside its factors of two, and `high` has 30.
  const low = scaled - high * LOW_LIMIT + productError(value, scale, scaled);
  // A power of two has a narrower gap below it, but in this range has few digits, and so ends up here too.
  if (low < 100 || low > LOW_LIMIT - 100) return false;
  const digits = nearestWithin(low, halfGap(value) * scale);
  if (digits < 0) return false;

  const whole = Math.floor(value);
  const highPlaces = places - LOW_DIGITS;
  out.integer(whole);
  out.byte(0x2e);
  out.digits(high - whole * POWERS_OF_TEN[highPlaces], highPlaces);
  out.trimmedDigits(digits, LOW_DIGITS);
  return true;
}

/** The whole number with the most zeros at its end that is less than `reach` from `exact`; -1 if in doubt. */
function nearestWithin(exact: number, reach: number): number {
  // `reach` is under 12, so no more than one multiple of 100 can be within it.
  for (let step = 100; step >= 1; step /= 10) {
    const candidate = Math.round(exact / step) * step;
    const distance = Math.abs(candidate - exact);
    if (Math.abs(distance - reach) < DOUBT || Math.abs(distance - step / 2) < DOUBT) return -1;
    if (distance < reach) return candidate;
  }
  return -1;
}

/** Half the distance to the next float above. */
function halfGap(value: number): number {
  float[0] = value;
  words[0] = 0;
  words[1] = (words[1] & 0x7ff00000) - (53 << 20);
  return float[0];
}

/** Exactly `a * b - product`, where `product` is the rounded `a * b` (Dekker's trick). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
