/** Nanoseconds since the Unix epoch, within int64. */
export type Timestamp = bigint;

/** The earliest and latest time that a point may have, as in InfluxDB. */
export const MIN_TIME: Timestamp = -(2n ** 63n) + 2n;
export const MAX_TIME: Timestamp = 2n ** 63n - 2n;

/** Half-open: `start` is inside and `end` is not. */
export interface TimeRange {
  readonly start: Timestamp;
  readonly end: Timestamp;
}

export const ALL_TIME: TimeRange = { start: MIN_TIME, end: MAX_TIME + 1n };

export function isEmptyRange(range: TimeRange): boolean {
  return range.start >= range.end;
}

export function containsTime(range: TimeRange, time: Timestamp): boolean {
  return range.start <= time && time < range.end;
}

export function overlaps(a: TimeRange, b: TimeRange): boolean {
  return !isEmptyRange(intersect(a, b));
}

export function covers(outer: TimeRange, inner: TimeRange): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function intersect(a: TimeRange, b: TimeRange): TimeRange {
  return { start: a.start > b.start ? a.start : b.start, end: a.end < b.end ? a.end : b.end };
}

/** Rounds towards the past, also before 1970, where `%` alone would round towards zero. */
export function floorTime(time: Timestamp, stepNs: bigint): Timestamp {
  const rest = time % stepNs;
  return rest < 0n ? time - rest - stepNs : time - rest;
}

/** The first index in `[from, to)` of ascending `times` whose time is at least `time`; `to` if there is none. */
export function searchTime(times: BigInt64Array, time: Timestamp, from = 0, to = times.length): number {
  let low = from;
  let high = to;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
