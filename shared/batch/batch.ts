import type { Field, Values } from '../values.ts';
import type { Version } from '../version.ts';

/**
 * Points in columns: the unit of every write, on the wire, in the write-ahead log and in handoff queues.
 * A batch is immutable and owns its arrays. Among rows of one version, the later row wins.
 */
export interface Batch {
  /** One for a client's write; several when a repair carries old values. */
  readonly versions: readonly Version[];
  readonly series: SeriesKeys;
  /** One for each measurement. */
  readonly tables: readonly Table[];
}

/** Canonical series keys (see `series/key.ts`), end to end. Each is used by some row; one may be listed twice. */
export interface SeriesKeys {
  readonly bytes: Uint8Array;
  /** Key `i` is `bytes[offsets[i], offsets[i + 1])`. */
  readonly offsets: Uint32Array;
  /** `hashKey` of each key. Its length is the number of keys. */
  readonly hashes: Uint32Array;
}

export interface Table {
  readonly measurement: string;
  /** For each row, an index into the batch's series. Its length is the number of rows. */
  readonly series: Uint32Array;
  readonly times: BigInt64Array;
  /** For each row, an index into the batch's versions; undefined when all rows have the first. */
  readonly versions: Uint32Array | undefined;
  /** In order of first appearance. */
  readonly columns: readonly Column[];
}

export interface Column {
  readonly field: Field;
  /** The rows that have a value, strictly ascending; undefined when every row has one. */
  readonly rows: Uint32Array | undefined;
  /** One for each row that has a value. */
  readonly values: Values;
}

export function countRows(batch: Batch): number {
  return batch.tables.reduce((rows, table) => rows + table.series.length, 0);
}

export function countValues(batch: Batch): number {
  let values = 0;
  for (const table of batch.tables) for (const column of table.columns) values += column.values.length;
  return values;
}

export function seriesKeyAt(series: SeriesKeys, index: number): Uint8Array {
  return series.bytes.subarray(series.offsets[index], series.offsets[index + 1]);
}
