import type { Tag } from '../../shared/series/key.ts';
import type { Timestamp } from '../../shared/time/range.ts';

/** One value of a result. A `number` is a float and a `bigint` an integer. */
export type Cell = null | boolean | string | number | bigint | readonly string[] | { readonly time: Timestamp };

/** One column of a chunk, with an entry for each row. */
export type ResultColumn =
  /** `offsets` holds each row's seconds east of UTC, under `tz()`. */
  | { readonly kind: 'time'; readonly values: BigInt64Array; readonly offsets?: Int32Array }
  /** A row is null where `present` is 0. Integers here are safe integers. */
  | { readonly kind: 'float' | 'integer' | 'unsigned'; readonly values: Float64Array; readonly present?: Uint8Array }
  | { readonly kind: 'cells'; readonly values: readonly Cell[] };

export interface SeriesHeader {
  readonly name?: string;
  readonly tags?: readonly Tag[];
  readonly columns: readonly string[];
}

export interface Message {
  readonly level: 'info' | 'warning';
  readonly text: string;
}

/** What a statement yields: each series' header, then its rows in chunks of any size. A failing statement throws. */
export type StatementOutput =
  | { readonly kind: 'series'; readonly header: SeriesHeader }
  | { readonly kind: 'rows'; readonly count: number; readonly columns: readonly ResultColumn[] }
  | { readonly kind: 'message'; readonly message: Message };

/** What a query yields: for each statement a `begin`, its output and an `end`. */
export type QueryEvent =
  /**
   * `chunking` is how a chunked reply cuts the statement: by series and by rows when absent, only between `series`, or
   * `none` at all.
   */
  | { readonly kind: 'begin'; readonly statementId: number; readonly chunking?: 'series' | 'none' }
  | StatementOutput
  | { readonly kind: 'end'; readonly error?: string };
