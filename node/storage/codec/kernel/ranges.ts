/** The extremes of a group's values, of their deltas, and of the changes from one delta to the next. Arithmetic wraps. */
import { at } from './memory';

@unmanaged
export class Ranges {
  minValue: i64 = 0;
  maxValue: i64 = 0;
  minDelta: i64 = 0;
  maxDelta: i64 = 0;
  minChange: i64 = 0;
  maxChange: i64 = 0;

  @inline
  include(value: i64, delta: i64, change: i64): void {
    this.minValue = min(this.minValue, value);
    this.maxValue = max(this.maxValue, value);
    this.minDelta = min(this.minDelta, delta);
    this.maxDelta = max(this.maxDelta, delta);
    this.minChange = min(this.minChange, change);
    this.maxChange = max(this.maxChange, change);
  }
}

const ranges = changetype<Ranges>(memory.data(offsetof<Ranges>(), 8));

/** The changes among values within ±2^28 fit in 32 bits. */
const SMALL_BITS: i32 = 29;

/** Of `values[from, to)`, where `from` is at least 1. Good until the next call. */
export function measure(values: usize, from: i32, to: i32): Ranges {
  const value = load<i64>(at(values, from));
  const delta = value - load<i64>(at(values, from - 1));
  ranges.minValue = value;
  ranges.maxValue = value;
  ranges.minDelta = delta;
  ranges.maxDelta = delta;
  ranges.minChange = delta - deltaBefore(values, from);
  ranges.maxChange = ranges.minChange;
  if (to - from > 4 && areSmall(values, from - 1, to)) includeSmall(values, from + 1, to);
  else includeAny(values, from + 1, to);
  return ranges;
}

export function deltaBefore(values: usize, index: i32): i64 {
  return index > 1 ? load<i64>(at(values, index - 1)) - load<i64>(at(values, index - 2)) : 0;
}

function includeAny(values: usize, from: i32, to: i32): void {
  let previous = load<i64>(at(values, from - 1));
  let previousDelta = deltaBefore(values, from);
  for (let address = at(values, from), end = at(values, to); address < end; address += 8) {
    const delta = load<i64>(address) - previous;
    previous += delta;
    ranges.include(previous, delta, delta - previousDelta);
    previousDelta = delta;
  }
}

/** Of at least two values. */
function areSmall(values: usize, from: i32, to: i32): bool {
  const bias = i64x2.splat(1 << (SMALL_BITS - 1));
  const last = at(values, to - 2);
  let bits = i64x2.add(v128.load(last), bias);
  for (let address = at(values, from); address < last; address += 16)
    bits = v128.or(bits, i64x2.add(v128.load(address), bias));
  return !v128.any_true(i64x2.shr_u(bits, SMALL_BITS));
}

/** At least four values, four at a time in 32-bit lanes. The last step may overlap the one before. */
function includeSmall(values: usize, from: i32, to: i32): void {
  let minValue = i32x4.splat(i32.MAX_VALUE);
  let maxValue = i32x4.splat(i32.MIN_VALUE);
  let minDelta = minValue;
  let maxDelta = maxValue;
  let minChange = minValue;
  let maxChange = maxValue;
  for (let index = from; index < to; index += 4) {
    const address = at(values, min(index, to - 4));
    const value = lowHalves(address);
    const previous = lowHalves(address - 8);
    const delta = i32x4.sub(value, previous);
    const change = i32x4.sub(delta, i32x4.sub(previous, lowHalves(address - 16)));
    minValue = i32x4.min_s(minValue, value);
    maxValue = i32x4.max_s(maxValue, value);
    minDelta = i32x4.min_s(minDelta, delta);
    maxDelta = i32x4.max_s(maxDelta, delta);
    minChange = i32x4.min_s(minChange, change);
    maxChange = i32x4.max_s(maxChange, change);
  }
  ranges.include(least(minValue), least(minDelta), least(minChange));
  ranges.include(greatest(maxValue), greatest(maxDelta), greatest(maxChange));
}

function lowHalves(address: usize): v128 {
  return v128.shuffle<i32>(v128.load(address), v128.load(address, 16), 0, 2, 4, 6);
}

function least(lanes: v128): i64 {
  const pair = i32x4.min_s(lanes, v128.shuffle<i32>(lanes, lanes, 2, 3, 0, 1));
  return min(i32x4.extract_lane(pair, 0), i32x4.extract_lane(pair, 1));
}

function greatest(lanes: v128): i64 {
  return ~least(v128.not(lanes));
}
