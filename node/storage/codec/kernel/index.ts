/**
 * The numeric codecs. Each call works on the first `count` of `VALUES`; encoders and decoders return how many of
 * `BYTES` they wrote or read. Loops that take two values at a time may spoil the one after the last. A decoder traps on malformed input.
 */
import { cursor, rewind } from './bytes';
import { getFloats, putFloats } from './floats';
import { getIntegers, putIntegers } from './integers';
import { at, BYTES, SCRATCH, SUMMARY, VALUES } from './memory';

export { BYTES, MAX_BYTES, MAX_VALUES, SUMMARY, VALUES } from './memory';

/** 1.5 × 2^52. Added to an integer below 2^51, it leaves that integer in the low bits of the sum. */
const BIAS: f64 = 6755399441055744;

export function encodeIntegers(count: i32): usize {
  rewind();
  putIntegers(VALUES, count, SCRATCH);
  return cursor - BYTES;
}

export function decodeIntegers(count: i32): usize {
  rewind();
  getIntegers(VALUES, count, SCRATCH);
  return cursor - BYTES;
}

export function encodeFloats(count: i32): usize {
  rewind();
  putFloats(VALUES, count, SCRATCH);
  return cursor - BYTES;
}

export function decodeFloats(count: i32): usize {
  rewind();
  getFloats(VALUES, count, SCRATCH);
  return cursor - BYTES;
}

/** From doubles that are safe integers. */
export function toIntegers(count: i32): void {
  const bias = f64x2.splat(BIAS);
  for (let address = VALUES, end = at(VALUES, count); address < end; address += 16) {
    const pair = v128.load(address);
    if (i64x2.all_true(f64x2.lt(f64x2.abs(pair), f64x2.splat(BIAS / 3)))) {
      v128.store(address, i64x2.sub(f64x2.add(pair, bias), bias));
    } else {
      store<i64>(address, <i64>f64x2.extract_lane(pair, 0));
      store<i64>(address, <i64>f64x2.extract_lane(pair, 1), 8);
    }
  }
}

export function toDoubles(count: i32): void {
  for (let address = VALUES, end = at(VALUES, count); address < end; address += 16) {
    store<f64>(address, <f64>load<i64>(address));
    store<f64>(address, <f64>load<i64>(address, 8), 8);
  }
}

/** Whether doubles hold all the integers exactly. */
export function areSafe(count: i32, isUnsigned: bool): bool {
  const most: i64 = ((<i64>1) << 53) - 1;
  const least: i64 = isUnsigned ? 0 : -most;
  for (let i = 0; i < count; i++) if (load<i64>(at(VALUES, i)) < least || load<i64>(at(VALUES, i)) > most) return false;
  return true;
}

export function addToIntegers(count: i32, amount: i64): void {
  for (let i = 0; i < count; i++) store<i64>(at(VALUES, i), load<i64>(at(VALUES, i)) + amount);
}

export function areEvenlySpaced(count: i32): bool {
  const step = load<i64>(at(VALUES, 1)) - load<i64>(VALUES);
  for (let i = 2; i < count; i++) if (load<i64>(at(VALUES, i)) - load<i64>(at(VALUES, i - 1)) !== step) return false;
  return true;
}

export function spaceEvenly(count: i32, first: i64, last: i64): void {
  const step = count > 1 ? <i64>(<u64>(last - first) / <u64>(count - 1)) : 0;
  for (let i = 0; i < count; i++) store<i64>(at(VALUES, i), first + step * i);
}

/** Of doubles, which are added in order. Of equal extremes, such as 0 and -0, the first is kept. */
export function summarise(count: i32): void {
  let sum = load<f64>(VALUES);
  let least = f64x2.splat(sum);
  let most = least;
  for (let address = at(VALUES, 1), end = at(VALUES, count); address < end; address += 8) {
    // Only the vector forms compile to one instruction with no branch.
    const value = v128.load64_splat(address);
    least = f64x2.pmin(least, value);
    most = f64x2.pmax(most, value);
    sum += f64x2.extract_lane(value, 0);
  }
  store<f64>(at(SUMMARY, 0), f64x2.extract_lane(least, 0));
  store<f64>(at(SUMMARY, 1), f64x2.extract_lane(most, 0));
  store<f64>(at(SUMMARY, 2), sum);
}
