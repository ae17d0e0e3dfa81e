import type { ShardId } from '../../../../shared/ids.ts';
import type { SeriesFilter } from '../../../../shared/series/filter.ts';
import type { TimeRange, Timestamp } from '../../../../shared/time/range.ts';
import type { Expression, Reference } from '../../../influxql/ast.ts';
import type { ShardReader } from '../../../storage/reader.ts';
import type { Frame } from '../frames/frame.ts';
import type { AggregationPlan } from '../functions/aggregation.ts';
import type { SelectSettings } from '../settings.ts';

// What a query asks of the nodes that hold its shards, and what they answer. All of it is plain data.

/** A column that holds each row's series key. No real tag has this name, since none holds a line break. */
export const SERIES_KEY: Reference = { kind: 'reference', name: '\nseries', type: 'tag' };

export interface ShardSet {
  readonly range: TimeRange;
  readonly shards: readonly ShardId[];
  /** Under SLIMIT and SOFFSET: for each measurement with any tag sets to read, the first and last of them. */
  readonly tagSets?: ReadonlyMap<string, readonly [string, string]>;
}

/** Which series to read, and how to group them. */
export interface SeriesSelection {
  /** The shard groups, in order of time. */
  readonly shardSets: readonly ShardSet[];
  /** Sorted. */
  readonly measurements: readonly string[];
  readonly filter: SeriesFilter;
  readonly dimensions: readonly string[];
  /** Those of the outermost query, whose tag sets SLIMIT counts. */
  readonly tagSetKeys: readonly string[];
  readonly limits: SelectSettings;
}

/** The points themselves. */
export interface RowsOutput {
  readonly kind: 'rows';
  /** A row is there if the first column has a value, or if any has. */
  readonly driven: boolean;
}

/** A row of aggregate states for each window that has points. */
export interface StatesOutput {
  readonly kind: 'states';
  readonly plan: AggregationPlan;
}

/** A place in a stream. */
export interface Position {
  readonly groupKey: string;
  readonly time: Timestamp;
}

export interface Fragment extends SeriesSelection {
  readonly range: TimeRange;
  readonly descending: boolean;
  /** What is left of the condition for the series that `filter` selects. */
  readonly condition: Expression | undefined;
  readonly columns: readonly Reference[];
  readonly output: RowsOutput | StatesOutput;
  /** How many rows, or windows with a value, are enough for each group; 0 for all. */
  readonly rowsNeeded: number;
  /** How much memory merging many series into one order may take. */
  readonly sortBytes: number;
  /** Set when a replica was lost: the last row that the query has, with all others of its time. */
  readonly after?: Position;
}

/** Raw rows come without their tag columns: those are the same for a whole series, and are sent once. */
export interface FragmentFrame extends Frame {
  /** Set if the next frame has more rows of this one's last time. A query can go on only from one that has not. */
  readonly continues?: boolean;
  readonly series?: {
    /** Whether to forget the series listed so far. */
    readonly reset: boolean;
    /** For each new series, its key and then its value for each tag column. */
    readonly added: readonly (readonly string[])[];
    /** For each row, an index into the series listed so far; one number if it is the same for all. */
    readonly indexes: Int32Array | number;
  };
}

export interface FragmentChunk {
  readonly frames: readonly FragmentFrame[];
  /** What follows is counted since the previous chunk. */
  readonly points: number;
  /** How many series matched, for each measurement and shard group. */
  readonly series: readonly (readonly [place: string, count: number])[];
  readonly decoded: ShardReader['scanned'];
}
