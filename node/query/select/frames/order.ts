import type { Timestamp } from '../../../../shared/time/range.ts';
import type { Work } from '../meter.ts';
import { precedes } from './frame.ts';
import { wordsOf } from './vector.ts';

const ROWS_PER_STEP = 1 << 16;

/**
 * The row indexes in order of time, with ties left as they are. It merges the runs that are in order already, so rows
 * laid end to end from k series cost log k passes.
 */
export function* orderByTime(times: BigInt64Array, descending: boolean): Work<Int32Array> {
  const words = wordsOf(times);
  // Flipping every bit reverses the order; flipping the top one lets the low words compare as signed.
  const highMask = descending ? -1 : 0;
  const lowMask = highMask ^ (1 << 31);
  let order = new Int32Array(times.length);
  let bounds = [0];
  for (let row = 1; row < order.length; row++) {
    order[row] = row;
    if (isEarlier(words, row, row - 1, highMask, lowMask)) bounds.push(row);
    if (row % ROWS_PER_STEP === 0) yield;
  }
  bounds.push(order.length);

  let spare = new Int32Array(bounds.length > 2 ? order.length : 0);
  while (bounds.length > 2) {
    const merged = [0];
    for (let run = 0; run + 1 < bounds.length; run += 2) {
      const middle = bounds[run + 1];
      const end = bounds[run + 2] ?? middle;
      const merge = { left: bounds[run], middle, right: middle, end };
      for (let at = bounds[run]; at < end; at += ROWS_PER_STEP) {
        mergeRuns(words, highMask, lowMask, order, spare, merge, at, Math.min(end, at + ROWS_PER_STEP));
        if (end - at > 1024 || run % 256 === 0) yield;
      }
      merged.push(end);
    }
    [order, spare, bounds] = [spare, order, merged];
  }
  return order;
}

interface Merge {
  left: number;
  readonly middle: number;
  right: number;
  readonly end: number;
}

function mergeRuns(
  words: Int32Array,
  highMask: number,
  lowMask: number,
  source: Int32Array,
  target: Int32Array,
  merge: Merge,
  from: number,
  to: number,
): void {
  const { middle, end } = merge;
  let { left, right } = merge;
  for (let at = from; at < to; at++) {
    const takeRight =
      left === middle || (right < end && isEarlier(words, source[right], source[left], highMask, lowMask));
    target[at] = takeRight ? source[right++] : source[left++];
  }
  merge.left = left;
  merge.right = right;
}

function isEarlier(words: Int32Array, a: number, b: number, highMask: number, lowMask: number): boolean {
  const highA = words[2 * a + 1] ^ highMask;
  const highB = words[2 * b + 1] ^ highMask;
  return highA < highB || (highA === highB && (words[2 * a] ^ lowMask) < (words[2 * b] ^ lowMask));
}

/** Where the run of rows that have the time of `order[at]` ends. */
export function endOfTies(times: BigInt64Array, order: Int32Array, at: number): number {
  const time = times[order[at]];
  let end = at + 1;
  while (end < order.length && times[order[end]] === time) end++;
  return end;
}

/** In times that are in stream order, the first index from `from` whose time comes after `time`. */
export function searchAfter(times: BigInt64Array, time: Timestamp, descending: boolean, from = 0): number {
  let low = from;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (precedes(time, times[middle], descending)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function sameTimes(a: BigInt64Array, b: BigInt64Array): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  const left = wordsOf(a);
  const right = wordsOf(b);
  for (let i = 0; i < left.length; i++) if (left[i] !== right[i]) return false;
  return true;
}

const ITEMS_PER_STEP = 2048;

/** A stable sort that can be paused, for lists that may have millions of items. */
export function* sortInSteps<T>(items: readonly T[], compare: (a: T, b: T) => number): Work<T[]> {
  if (items.length <= ITEMS_PER_STEP) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = yield* sortInSteps(items.slice(0, middle), compare);
  yield;
  const right = yield* sortInSteps(items.slice(middle), compare);
  const merged: T[] = [];
  for (let i = 0, j = 0; i < left.length || j < right.length; ) {
    const takeRight = i === left.length || (j < right.length && compare(right[j], left[i]) < 0);
    if (merged.push(takeRight ? right[j++] : left[i++]) % ITEMS_PER_STEP === 0) yield;
  }
  return merged;
}
