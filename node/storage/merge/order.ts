import { asWords } from '../../../shared/bytes/view.ts';
import { newIndexes } from '../codec/slab.ts';

/**
 * The indexes of `times` in time order, with one winner for each time: the later index, unless `isOlder` says that
 * its version is the lower. Undefined if the times are strictly ascending already.
 */
export function orderByTime(
  times: BigInt64Array,
  isOlder: (later: number, earlier: number) => boolean,
): Int32Array | undefined {
  const order = sortByTime(times);
  if (order === undefined) return undefined;
  const words = asWords(times);
  let kept = 0;
  for (let i = 1; i < order.length; i++) {
    if (isBefore(words, order[kept], order[i])) order[++kept] = order[i];
    else if (!isOlder(order[i], order[kept])) order[kept] = order[i];
  }
  return order.subarray(0, kept + 1);
}

/** The indexes of `times` in time order, equal times keeping theirs. Undefined if they are strictly ascending. */
export function sortByTime(times: BigInt64Array): Int32Array | undefined {
  const words = asWords(times);
  const runStarts = [0];
  let hasTies = false;
  for (let i = 1; i < times.length; i++) {
    if (isBefore(words, i - 1, i)) continue;
    if (isBefore(words, i, i - 1)) runStarts.push(i);
    else hasTies = true;
  }
  return runStarts.length === 1 && !hasTies ? undefined : mergeRuns(words, runStarts);
}

export function identityOrder(length: number): Int32Array {
  const order = newIndexes(length);
  for (let i = 0; i < length; i++) order[i] = i;
  return order;
}

/** Compares two times by their indexes, in an array seen as words. */
export function isBefore(words: Int32Array, a: number, b: number): boolean {
  const aHigh = words[2 * a + 1];
  const bHigh = words[2 * b + 1];
  return aHigh < bHigh || (aHigh === bHigh && words[2 * a] >>> 0 < words[2 * b] >>> 0);
}

/** A stable merge sort that starts from the ascending runs, of which real data has few. */
function mergeRuns(words: Int32Array, runStarts: number[]): Int32Array {
  const length = words.length >>> 1;
  let from = identityOrder(length);
  let to = newIndexes(length);
  for (let stride = 1; stride < runStarts.length; stride *= 2) {
    for (let run = 0; run < runStarts.length; run += 2 * stride) {
      const middle = run + stride < runStarts.length ? runStarts[run + stride] : length;
      const end = run + 2 * stride < runStarts.length ? runStarts[run + 2 * stride] : length;
      mergePair(words, from, to, runStarts[run], middle, end);
    }
    [from, to] = [to, from];
  }
  return from;
}

function mergePair(
  words: Int32Array,
  from: Int32Array,
  to: Int32Array,
  start: number,
  middle: number,
  end: number,
): void {
  let left = start;
  let right = middle;
  let at = start;
  while (left < middle && right < end)
    to[at++] = isBefore(words, from[right], from[left]) ? from[right++] : from[left++];
  while (left < middle) to[at++] = from[left++];
  while (right < end) to[at++] = from[right++];
}
