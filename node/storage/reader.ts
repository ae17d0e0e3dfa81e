import type { Branded } from '../../shared/ids.ts';
import type { SeriesFilter } from '../../shared/series/filter.ts';
import type { Tag } from '../../shared/series/key.ts';
import type { TimeRange, Timestamp } from '../../shared/time/range.ts';
import type { Field, Values } from '../../shared/values.ts';
import type { StoredField } from './merge/source.ts';
import type { LayerImage } from './shard/source-image.ts';

/** Names a series within one shard on one node, for as long as readers show the same `numbering`. */
export type SeriesId = Branded<number, 'SeriesId'>;

/**
 * Reads one shard. It sees every write acknowledged before it was opened, with overwrites and deletes applied, and is
 * not disturbed by flushes or compactions. Series and measurements whose points are all deleted are not listed.
 * Calls are synchronous and short; the caller yields between them. Names are sorted by `compareText`.
 */
export interface ShardReader {
  /** Changes when the shard is loaded again, which it may be whenever it has no reader, and gives its series new ids. */
  readonly numbering: number;
  measurements(): readonly string[];
  fields(measurement: string): readonly Field[];
  tagKeys(measurement: string): readonly string[];
  /** In no order, and found lazily, as there may be millions. */
  tagValues(measurement: string, key: string): Iterable<string>;
  /** The `SeriesId`s that match, ascending. */
  series(measurement: string, filter: SeriesFilter): Uint32Array;
  /** The canonical key, as SHOW SERIES prints it. */
  seriesKey(series: SeriesId): string;
  /** Sorted by key. */
  tags(series: SeriesId): readonly Tag[];
  /**
   * One column's blocks inside `range`, in time order or its reverse. Blocks never overlap and are found lazily.
   * Cursors that are opened one after another for the same series, range and direction share their work.
   */
  blocks(series: SeriesId, field: Field, range: TimeRange, descending: boolean): BlockCursor;
  /** Some distinct series as plain data, for `readExcerpt` on another thread. See `retain`. */
  excerpt(series: readonly SeriesId[]): Excerpt;
  /** Keeps the memory that excerpts refer to, even past `close`, until the returned function is called. */
  retain(): () => void;
  /** What this reader has decoded so far, for EXPLAIN ANALYZE. */
  readonly scanned: { readonly blocks: number; readonly values: number; readonly bytes: number };
  close(): void;
}

export interface Excerpt {
  readonly keys: readonly string[];
  readonly fields: readonly StoredField[];
  readonly liveFields: readonly number[];
  readonly layers: readonly LayerImage[];
}

export interface BlockCursor {
  next(): Block | undefined;
}

/** A few thousand points at most, and at least one. */
export interface Block {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  /**
   * Known without decoding, for a whole stored block, unless tiny, of floats or of integers whose summary is exact as
   * numbers. Stored blocks tend to end at round times, so that they lie inside the windows of common queries.
   */
  readonly summary: BlockSummary | undefined;
  /**
   * Ascending, also under a descending cursor. The arrays are read-only and stay valid.
   * Fields of a series that were written and are read together give the very same array, so `===` shows that they
   * line up. So do regular blocks of different series, as a rule.
   */
  times(): BigInt64Array;
  values(): Values;
}

export interface BlockSummary {
  readonly min: number;
  readonly max: number;
  readonly sum: number;
  readonly first: number;
  readonly last: number;
}
