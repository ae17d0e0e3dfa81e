/** What a memtable and a data file have in common, so that reads, flushes and compactions are one merge. */
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Field, Values } from '../../../shared/values.ts';
import type { Version } from '../../../shared/version.ts';
import type { BlockSummary } from '../reader.ts';

/** A column of one measurement. Ids count from zero and hold while the shard is open. */
export interface StoredField extends Field {
  readonly id: number;
  readonly measurement: string;
}

/** The versions of a source, which its rows name by ordinal. */
export interface VersionTable {
  readonly size: number;
  micros(ordinal: number): number;
  node(ordinal: number): number;
}

/** Bounds on what a source holds. Times are inclusive. */
export interface Extent {
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  readonly lowestVersion: Version;
  readonly highestVersion: Version;
}

export interface Source {
  /** Undefined while the source is empty. */
  readonly extent: Extent | undefined;
  readonly versions: VersionTable;
  has(series: number): boolean;
  /** At least the series' blocks that reach into `range`. */
  blocks(series: number, range: TimeRange): BlockList;
}

/** In time order, and never overlapping. */
export interface BlockList {
  readonly length: number;
  firstTime(index: number): Timestamp;
  lastTime(index: number): Timestamp;
  /** The times are the block's own, which the caller has at hand. */
  block(index: number, firstTime: Timestamp, lastTime: Timestamp): SourceBlock;
}

/** All the fields of one series between two times. */
export interface SourceBlock {
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  fields(): readonly StoredField[];
  column(field: StoredField): SourceColumn | undefined;
}

export interface SourceColumn {
  /** The very same object for fields that were written together. */
  readonly rows: Rows;
  /** What it takes in its source. */
  readonly sizeBytes: number;
  summary(): BlockSummary | undefined;
  values(): Values;
}

/** At least one strictly ascending time, each with the ordinal of its version. */
export interface Rows {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  times(): BigInt64Array;
  versions(): Float64Array;
}

/** A tombstone that still hides something in a source, with its filter resolved to ascending series ids. */
export interface Mask {
  readonly version: Version;
  readonly range: TimeRange;
  readonly series: Uint32Array;
}

export function compareOrdinals(a: VersionTable, aOrdinal: number, b: VersionTable, bOrdinal: number): number {
  return a.micros(aOrdinal) - b.micros(bOrdinal) || a.node(aOrdinal) - b.node(bOrdinal);
}
