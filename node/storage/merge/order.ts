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
  let kept = 0;
  for (let i = 1; i < order.length; i++) {
    if (times[order[kept]] < times[order[i]]) order[++kept] = order[i];
    else if (!isOlder(order[i], order[kept])) order[kept] = order[i];
  }
  return order.subarray(0, kept + 1);
}

/** The indexes of `times` in time order, equal times keeping theirs. Undefined if they are strictly ascending. */
export function sortByTime(times: BigInt64Array): Int32Array | undefined {
  const runStarts = [0];
  let hasTies = false;
  for (let i = 1; i < times.length; i++) {
    if (times[i - 1] < times[i]) continue;
    if (times[i] < times[i - 1]) runStarts.push(i);
    else hasTies = true;
  }
  return runStarts.length === 1 && !hasTies ? undefined : mergeRuns(times, runStarts);
}

export function identityOrder(length: number): Int32Array {
  const order = newIndexes(length);
  for (let i = 0; i < length; i++) order[i] = i;
  return order;
}

/** A stable merge sort that starts from the ascending runs, of which real data has few. */
function mergeRuns(times: BigInt64Array, runStarts: number[]): Int32Array {
  const { length } = times;
  let from = identityOrder(length);
  let to = newIndexes(length);
  for (let stride = 1; stride < runStarts.length; stride *= 2) {
    for (let run = 0; run < runStarts.length; run += 2 * stride) {
      const middle = run + stride < runStarts.length ? runStarts[run + stride] : length;
      const end = run + 2 * stride < runStarts.length ? runStarts[run + 2 * stride] : length;
      mergePair(times, from, to, runStarts[run], middle, end);
    }
    [from, to] = [to, from];
  }
  return from;
}

function mergePair(
  times: BigInt64Array,
  from: Int32Array,
  to: Int32Array,
  start: number,
  middle: number,
  end: number,
): void {
  let left = start;
  let right = middle;
  let at = start;
  while (left < middle && right < end) to[at++] = times[from[right]] < times[from[left]] ? from[right++] : from[left++];
  while (left < middle) to[at++] = from[left++];
  while (right < end) to[at++] = from[right++];
}
