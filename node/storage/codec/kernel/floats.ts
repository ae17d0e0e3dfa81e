/** Floats, bit for bit: as decimal integers where that round-trips, else as integers with their exponents ranked. */
import { getByte, getVarint, getWord, putByte, putVarint, putWord } from './bytes';
import { getIntegers, putIntegers } from './integers';
import { at, RANKS } from './memory';

/** Codes up to this are a number of decimal places: 10^22 is the last power of ten that a double holds exactly. */
const MAX_PLACES: i32 = 22;
const RANKED: u32 = 254;
const RAW: u32 = 255;

const NOT_DECIMAL: i64 = i64.MIN_VALUE;
const MAX_DECIMAL: f64 = 9007199254740991;
const SAMPLE_SIZE: i32 = 16;
/** Costs, in thirds of a bit. */
const PLACE_COST: i32 = 10;
const EXCEPTION_COST: i32 = 240;
const RANKED_COST: i32 = 156;

const MIN_RANKED_COUNT: i32 = 12;
const MANTISSA_BITS: u64 = 52;
const MANTISSA: u64 = ((<u64>1) << MANTISSA_BITS) - 1;

/** May overwrite `values`. */
export function putFloats(values: usize, count: i32, scratch: usize): void {
  const places = choosePlaces(values, count);
  if (places >= 0 && putDecimals(values, count, places, scratch)) return;
  if (count >= MIN_RANKED_COUNT) putRanked(values, count, scratch);
  else {
    putByte(RAW);
    for (let i = 0; i < count; i++) putWord(load<i64>(at(values, i)));
  }
}

export function getFloats(values: usize, count: i32, scratch: usize): void {
  const code = getByte();
  if (code === RAW) for (let i = 0; i < count; i++) store<i64>(at(values, i), getWord());
  else if (code === RANKED) getRanked(values, count, scratch);
  else if (<i32>code <= MAX_PLACES) getDecimals(values, count, code, scratch);
  else unreachable();
}

function powerOfTen(places: i32): f64 {
  let power: f64 = 1;
  for (let i = 0; i < places; i++) power *= 10;
  return power;
}

/** The integer that gives the bits of `value` back when divided by `scale`. */
function toDecimal(value: f64, scale: f64): i64 {
  // Adding zero turns -0 into 0, as the trip through an integer would.
  const scaled = nearest(value * scale) + 0.0;
  const isExact = abs(scaled) <= MAX_DECIMAL && reinterpret<i64>(scaled / scale) === reinterpret<i64>(value);
  return isExact ? <i64>scaled : NOT_DECIMAL;
}

/** The number of places that is cheapest for a sample; -1 if none beats ranking. */
function choosePlaces(values: usize, count: i32): i32 {
  const size = min(SAMPLE_SIZE, count);
  let best = -1;
  let bestCost = size * RANKED_COST;
  let scale: f64 = 1;
  for (let places = 0; places <= MAX_PLACES; places++, scale *= 10) {
    let cost = 0;
    let exceptions = 0;
    for (let i = 0; i < size && cost < bestCost; i++) {
      const decimal = toDecimal(load<f64>(at(values, (i * count) / size)), scale);
      if (decimal === NOT_DECIMAL) exceptions++;
      cost += decimal === NOT_DECIMAL ? EXCEPTION_COST + places * PLACE_COST : 3 * (64 - <i32>clz(abs(decimal)));
    }
    if (cost >= bestCost) continue;
    best = places;
    bestCost = cost;
    if (exceptions === 0) break;
  }
  return best;
}

/** False, with nothing written, if too many values are exceptions. */
function putDecimals(values: usize, count: i32, places: i32, scratch: usize): bool {
  const scale = powerOfTen(places);
  const exceptions = at(scratch, count);
  let exceptionCount = 0;
  let previous: i64 = 0;
  for (let i = 0; i < count; i++) {
    const decimal = toDecimal(load<f64>(at(values, i)), scale);
    // An exception repeats its neighbour, which keeps the deltas small.
    if (decimal === NOT_DECIMAL) store<i32>(at(exceptions, exceptionCount++), i);
    else previous = decimal;
    store<i64>(at(scratch, i), previous);
  }
  if (exceptionCount * 2 > count) return false;
  putByte(places);
  putIntegers(scratch, count, at(exceptions, exceptionCount));
  putVarint(exceptionCount);
  for (let i = 0; i < exceptionCount; i++) {
    const index = load<i32>(at(exceptions, i));
    putVarint(index);
    putWord(load<i64>(at(values, index)));
  }
  return true;
}

function getDecimals(values: usize, count: i32, places: i32, scratch: usize): void {
  const scale = powerOfTen(places);
  getIntegers(values, count, scratch);
  for (let i = 0; i < count; i++) store<f64>(at(values, i), <f64>load<i64>(at(values, i)) / scale);
  for (let left = getVarint(); left > 0; left--) {
    const index = getVarint();
    if (index >= <u64>count) unreachable();
    store<i64>(at(values, <i32>index), getWord());
  }
}

/** The sign and exponent become a rank among those that occur, so that a zero or a change of sign is a small step. */
function putRanked(values: usize, count: i32, scratch: usize): void {
  const distinct = findExponents(values, count, scratch);
  for (let rank = 0; rank < distinct; rank++) store<u16>(rankSlot(load<u64>(at(scratch, rank))), <u16>rank);
  for (let i = 0; i < count; i++) {
    const bits = load<u64>(at(values, i));
    store<u64>(at(values, i), ((<u64>load<u16>(rankSlot(bits >> MANTISSA_BITS))) << MANTISSA_BITS) | (bits & MANTISSA));
  }
  for (let rank = 0; rank < distinct; rank++) store<u16>(rankSlot(load<u64>(at(scratch, rank))), 0);
  putByte(RANKED);
  putVarint(distinct);
  putIntegers(scratch, distinct, at(scratch, distinct));
  putIntegers(values, count, scratch);
}

/** Puts the signs and exponents that occur in `exponents`, ascending, and returns their number. */
function findExponents(values: usize, count: i32, exponents: usize): i32 {
  let distinct = 0;
  for (let i = 0; i < count; i++) {
    const exponent = load<u64>(at(values, i)) >> MANTISSA_BITS;
    if (load<u16>(rankSlot(exponent)) !== 0) continue;
    store<u16>(rankSlot(exponent), 1);
    let place = distinct++;
    for (; place > 0 && load<u64>(at(exponents, place - 1)) > exponent; place--) {
      store<u64>(at(exponents, place), load<u64>(at(exponents, place - 1)));
    }
    store<u64>(at(exponents, place), exponent);
  }
  return distinct;
}

function rankSlot(exponent: u64): usize {
  return RANKS + ((<usize>exponent) << 1);
}

function getRanked(values: usize, count: i32, scratch: usize): void {
  const distinct = <i32>getVarint();
  if (distinct < 1 || distinct > count) unreachable();
  getIntegers(scratch, distinct, at(scratch, distinct));
  getIntegers(values, count, at(scratch, distinct));
  for (let i = 0; i < count; i++) {
    const ranked = load<u64>(at(values, i));
    const exponent = load<u64>(at(scratch, <i32>(ranked >> MANTISSA_BITS)));
    store<u64>(at(values, i), (exponent << MANTISSA_BITS) | (ranked & MANTISSA));
  }
}
