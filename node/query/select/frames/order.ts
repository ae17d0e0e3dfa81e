import { asWords } from '../../../../shared/bytes/view.ts';
import type { Timestamp } from '../../../../shared/time/range.ts';
import type { Work } from '../meter.ts';
import { precedes, takeTimes } from './frame.ts';
import { ROWS_PER_STEP, RunMerger } from './run-merger.ts';
import { TimeCensus } from './time-census.ts';

/** Beyond this share of distinct times, merging is quicker than counting. */
const MAX_DISTINCT_SHARE = 1 / 8;

/** The row indexes in order of time, with ties left as they are. */
export function* orderByTime(times: BigInt64Array, descending: boolean): Work<Int32Array> {
  const merger = new RunMerger(times, descending);
  while (merger.findRuns()) yield;
  const counted = merger.runCount > 8 && times.length > 4096 ? yield* orderByCounting(times, descending) : undefined;
  if (counted !== undefined) return counted;
  while (merger.merge()) yield;
  return merger.order;
}

/** Series that report at the same moments share few times, so the rows can be dealt out to them. Undefined if not. */
function* orderByCounting(times: BigInt64Array, descending: boolean): Work<Int32Array | undefined> {
  const census = new TimeCensus(times, Math.floor(times.length * MAX_DISTINCT_SHARE));
  for (let from = 0; from < times.length; from += ROWS_PER_STEP) {
    if (!census.count(from, Math.min(times.length, from + ROWS_PER_STEP))) return undefined;
    yield;
  }
  const merger = new RunMerger(takeTimes(times, census.firstRows()), descending);
  while (merger.findRuns()) yield;
  while (merger.merge()) yield;
  census.layOut(merger.order);
  const order = new Int32Array(times.length);
  for (let from = 0; from < times.length; from += ROWS_PER_STEP) {
    census.deal(from, Math.min(times.length, from + ROWS_PER_STEP), order);
    yield;
  }
  return order;
}

export function pick(list: Int32Array, indexes: Int32Array): Int32Array {
  const picked = new Int32Array(indexes.length);
  for (let i = 0; i < picked.length; i++) picked[i] = list[indexes[i]];
  return picked;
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
  const left = asWords(a);
  const right = asWords(b);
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
