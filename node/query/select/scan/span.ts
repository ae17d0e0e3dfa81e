import type { TimeRange, Timestamp } from '../../../../shared/time/range.ts';

// Cutting a time range in the direction of a scan.

/** The part of `range` up to and including `time`. */
export function through(range: TimeRange, time: Timestamp, descending: boolean): TimeRange {
  return descending
    ? { start: time > range.start ? time : range.start, end: range.end }
    : { start: range.start, end: time < range.end ? time + 1n : range.end };
}

/** The part of `range` that comes after `done`. */
export function beyond(range: TimeRange, done: TimeRange, descending: boolean): TimeRange {
  return descending
    ? { start: range.start, end: done.start < range.end ? done.start : range.end }
    : { start: done.end > range.start ? done.end : range.start, end: range.end };
}

/** The time that lies `lengthNs - 1` from where a scan of `range` begins. */
export function reach(range: TimeRange, lengthNs: bigint, descending: boolean): Timestamp {
  return descending ? range.end - lengthNs : range.start + lengthNs - 1n;
}
