import type { Random } from '../../../../shared/host/random.ts';
import { compareText } from '../../../../shared/series/text.ts';
import { ALL_TIME, intersect, MIN_TIME, type TimeRange, type Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Fill } from '../../../influxql/ast.ts';
import { dimensionNames, type Query } from '../compile/query.ts';
import type { Frames } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';
import type { ClusterReader, Scan } from '../scan/cluster.ts';
import type { Schema } from '../scan/schema.ts';
import type { Interval } from '../windows.ts';

/** What all parts of one statement's plan share. Planning builds streams, which do nothing until they are read. */
export interface Planning {
  readonly cluster: ClusterReader;
  readonly schema: Schema;
  readonly meter: Meter;
  readonly random: Random;
  readonly now: Timestamp;
  /** No point outside this is read, however far nested functions and subqueries look back. */
  readonly readableRange: TimeRange;
  /** Every scan planned so far. */
  readonly scans: Scan[];
  /** Plans a subquery. It is handed down because statements and their sources are planned by each other. */
  planQuery(scope: Scope): Frames;
}

export interface Stream {
  readonly frames: Frames;
  readonly types: readonly FieldType[];
}

/** A query with what it inherits from those around it, and with what a function changes for its argument. */
export interface Scope {
  readonly query: Query;
  readonly isOutermost: boolean;
  readonly range: TimeRange;
  readonly interval: Interval | undefined;
  /** The tags of every outer query come first, so that their groups are runs of this one's. */
  readonly dimensions: readonly string[];
  /** Those of the outermost query. As in InfluxDB, SLIMIT and SOFFSET count their tag sets at any depth. */
  readonly tagSetKeys: readonly string[];
  readonly fill: Fill;
  readonly seriesLimit: number;
  readonly seriesOffset: number;
}

/** Without an upper bound, windows end at the present. */
export function rangeOf({ range, interval }: Query, now: Timestamp, outer: TimeRange = ALL_TIME): TimeRange {
  const both = intersect(range, outer);
  return interval !== undefined && both.end === ALL_TIME.end ? { start: both.start, end: now + 1n } : both;
}

export function scopeOf(query: Query, now: Timestamp, outer?: Scope): Scope {
  const interval = query.interval ?? outer?.interval;
  // Nobody would see the empty windows of a subquery, or of a query that writes its results.
  const skipsEmptyWindows = query.fill.kind === 'null' && (outer !== undefined || query.target !== undefined);
  return {
    query,
    isOutermost: outer === undefined,
    range: rangeOf(query, now, outer?.range),
    interval: interval && { ...interval, timeZone: query.timeZone },
    dimensions: addDimensions(outer?.dimensions ?? [], dimensionNames(query)),
    tagSetKeys: outer?.tagSetKeys ?? dimensionNames(query),
    fill: skipsEmptyWindows ? { kind: 'none' } : query.fill,
    seriesLimit: query.seriesLimit + (outer?.seriesLimit ?? 0),
    seriesOffset: query.seriesOffset + (outer?.seriesOffset ?? 0),
  };
}

export function addDimensions(outer: readonly string[], more: readonly string[]): string[] {
  return [...new Set([...outer, ...more.toSorted(compareText)])];
}

/** Reaches `count` windows further back in the direction of the query, where the range is bounded. */
export function widen(range: TimeRange, interval: Interval | undefined, count: number, descending: boolean): TimeRange {
  const extra = (interval?.durationNs ?? 0n) * BigInt(count);
  return intersect(
    ALL_TIME,
    descending ? { ...range, end: range.end + extra } : { ...range, start: range.start - extra },
  );
}

/** The time of a result that sums up the whole range. */
export function soleWindowTime({ range }: Scope): Timestamp {
  return range.start === MIN_TIME ? 0n : range.start;
}
