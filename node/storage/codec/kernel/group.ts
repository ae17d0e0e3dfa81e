/** A group of integers, bit-packed as values, deltas or double deltas above their minimum. Arithmetic wraps. */
import { advance, cursor, getByte, getSigned, putByte, putSigned } from './bytes';
import { at } from './memory';
import { deltaBefore, measure } from './ranges';

/** Any wider number could straddle two loads, and is stored as a whole word. */
const MAX_PACKED_WIDTH: u32 = 56;
const WHOLE_WORD_CODE: u32 = 63;

/** Writes `values[from, to)`, where `from` is at least 1, in whichever form spans the fewest bits. */
export function putGroup(values: usize, from: i32, to: i32): void {
  const ranges = measure(values, from, to);
  const valueWidth = widthOf(ranges.maxValue - ranges.minValue);
  const deltaWidth = widthOf(ranges.maxDelta - ranges.minDelta);
  const width = min(min(valueWidth, deltaWidth), widthOf(ranges.maxChange - ranges.minChange));
  const order: u32 = width === deltaWidth ? 1 : width === valueWidth ? 0 : 2;
  const base = order === 1 ? ranges.minDelta : order === 0 ? ranges.minValue : ranges.minChange;
  putByte((order << 6) | min(width, WHOLE_WORD_CODE));
  putSigned(base);
  if (width > 0) pack(values, from, to, order, base, width);
}

export function getGroup(values: usize, from: i32, to: i32): void {
  const header = getByte();
  const order = header >> 6;
  const width: u32 = (header & 63) === WHOLE_WORD_CODE ? 64 : header & 63;
  const base = getSigned();
  const mask: u64 = width === 64 ? u64.MAX_VALUE : ((<u64>1) << width) - 1;
  const start = cursor;
  const end = at(values, to);
  let value = load<i64>(at(values, from - 1));
  let delta = deltaBefore(values, from);
  let bit: u32 = 0;
  let address = at(values, from);
  if (order === 1) {
    for (; address < end; address += 8, bit += width) {
      value += unpack(start, bit, mask) + base;
      store<i64>(address, value);
    }
  } else if (order === 0) {
    for (; address < end; address += 8, bit += width) store<i64>(address, unpack(start, bit, mask) + base);
  } else if (order === 2) {
    for (; address < end; address += 8, bit += width) {
      delta += unpack(start, bit, mask) + base;
      value += delta;
      store<i64>(address, value);
    }
  } else unreachable();
  advance((bit + 7) >> 3);
}

function widthOf(span: i64): u32 {
  const width: u32 = 64 - <u32>clz(span);
  return width > MAX_PACKED_WIDTH ? 64 : width;
}

function unpack(start: usize, bit: u32, mask: u64): i64 {
  return <i64>((load<u64>(start + (bit >> 3)) >> (bit & 7)) & mask);
}

/** Stores a word after every number and steps over the whole bytes, which needs no branch. */
function pack(values: usize, from: i32, to: i32, order: u32, base: i64, width: u32): void {
  const valueMask: i64 = order > 0 ? -1 : 0;
  const deltaMask: i64 = order > 1 ? -1 : 0;
  const carryMask: u64 = width === 64 ? 0 : u64.MAX_VALUE;
  let previous = load<i64>(at(values, from - 1));
  let previousDelta = deltaBefore(values, from);
  let output = cursor;
  let pending: u64 = 0;
  let pendingBits: u32 = 0;
  for (let address = at(values, from), end = at(values, to); address < end; address += 8) {
    const value = load<i64>(address);
    pending |= (<u64>(value - (previous & valueMask) - (previousDelta & deltaMask) - base)) << pendingBits;
    store<u64>(output, pending);
    pendingBits += width;
    output += pendingBits >> 3;
    pending = (pending >> (pendingBits & ~7)) & carryMask;
    pendingBits &= 7;
    previousDelta = value - previous;
    previous = value;
  }
  advance(output - cursor + (pendingBits > 0 ? 1 : 0));
}
