import { SECOND } from '../../../shared/time/duration.ts';
import {
  ALL_TIME,
  floorTime,
  intersect,
  MIN_TIME,
  type TimeRange,
  type Timestamp,
} from '../../../shared/time/range.ts';
import { zoneOffsetSeconds } from '../../influxql/time-zone.ts';

/** What `GROUP BY time()` and `tz()` say together. */
export interface Interval {
  readonly durationNs: bigint;
  readonly offsetNs: bigint;
  readonly timeZone?: string;
}

/** The window that holds `time`. Without an interval, all of time is one window. */
export function windowAt(interval: Interval | undefined, time: Timestamp): TimeRange {
  if (interval === undefined) return ALL_TIME;
  const { durationNs, offsetNs, timeZone } = interval;
  const window =
    timeZone === undefined
      ? utcWindow(time - offsetNs, durationNs)
      : zonedWindow(time - offsetNs, durationNs, timeZone);
  return intersect(ALL_TIME, { start: window.start + offsetNs, end: window.end + offsetNs });
}

/** How many windows `range` touches, give or take a clock change. */
export function countWindows(interval: Interval, range: TimeRange): bigint {
  const span = windowAt(interval, range.end - 1n).start - windowAt(interval, range.start).start;
  return span / interval.durationNs + 1n;
}

export function zoneOffsetNs(timeZone: string, time: Timestamp): bigint {
  return BigInt(zoneOffsetSeconds(timeZone, time)) * SECOND;
}

/** A window stretches or shrinks over a clock change only if it is longer than the change. */
export function absorbsShift(durationNs: bigint, shiftNs: bigint): boolean {
  return -durationNs < shiftNs && shiftNs < durationNs;
}

function utcWindow(time: Timestamp, durationNs: bigint): TimeRange {
  const start = floorTime(time, durationNs);
  return { start, end: start + durationNs };
}

/**
 * Just after a clock change, the local time alone can name a window that overlaps an earlier one. So there the windows
 * are laid end to end from before the change, and every point belongs to exactly one, whoever asks.
 */
function zonedWindow(time: Timestamp, durationNs: bigint, timeZone: string): TimeRange {
  const earlier = time - 2n * durationNs;
  const isSettled = earlier < MIN_TIME || zoneOffsetNs(timeZone, earlier) === zoneOffsetNs(timeZone, time);
  let window = localWindow(isSettled ? time : earlier, durationNs, timeZone);
  while (window.end <= time) window = { start: window.end, end: localWindow(window.end, durationNs, timeZone).end };
  return window;
}

function localWindow(time: Timestamp, durationNs: bigint, timeZone: string): TimeRange {
  const offset = zoneOffsetNs(timeZone, time);
  let start = floorTime(time + offset, durationNs) - offset;
  let end = start + durationNs;

  const startShift = offset - zoneOffsetNs(timeZone, start);
  if (absorbsShift(durationNs, startShift)) start += startShift;

  // A repeated hour lengthens this window. A skipped one shortens it, unless the skip lies just after its end.
  const endOffset = zoneOffsetNs(timeZone, end);
  const endShift = offset - endOffset;
  if (absorbsShift(durationNs, endShift) && (endShift > 0n || zoneOffsetNs(timeZone, end + endShift) === endOffset)) {
    end += endShift;
  }
  return { start: start <= time ? start : time, end: end > time ? end : time + durationNs };
}
