import type { ShardId } from '../../../shared/ids.ts';
import type { SeriesFilter } from '../../../shared/series/filter.ts';
import type { Expression } from '../../influxql/ast.ts';
import type { KeySelector } from '../../influxql/statements.ts';

/** What to read from the index of each measurement. Each kind says what tuples it gives. */
export type Subject =
  /** `[measurement, key, value, key, value, …]`. Under `strict` a term about fields fails rather than holds. */
  | { readonly kind: 'series'; readonly strict?: boolean }
  /** `[measurement, key]` */
  | { readonly kind: 'tagKeys'; readonly keys?: KeySelector }
  /** `[measurement, key, value]` */
  | { readonly kind: 'tagValues'; readonly keys: KeySelector }
  /** `[measurement, name, type]` */
  | { readonly kind: 'fieldKeys' }
  /** `[measurement]`, then `[measurement, index]` for each of `probes` that some series matches. */
  | { readonly kind: 'measurements'; readonly probes: readonly SeriesFilter[] }
  /** `[measurement, shard]` where the condition needs more than tags to decide on some series. */
  | { readonly kind: 'fieldConditions' }
  /**
   * `[measurement, …the values of dimensions, member]`. Measurements are not also put first when they are the members,
   * and for field keys there is no member, only the group.
   */
  | {
      readonly kind: 'members';
      readonly of: 'SERIES' | 'MEASUREMENT' | 'TAG KEY' | 'TAG VALUES' | 'FIELD KEY';
      readonly keys?: KeySelector;
      readonly dimensions: readonly string[];
    };

/** Some measurements in some shards. */
export interface Selection {
  readonly shards: readonly ShardId[];
  /** A filter on the name alone. */
  readonly measurements: SeriesFilter;
}

/** A question to the series index, whose answer is a sorted set of tuples. It is plain data. */
export interface Listing {
  readonly subject: Subject;
  readonly selections: readonly Selection[];
  /** Folded, and without time. */
  readonly condition?: Expression;
  /** How many tuples are wanted, if not all. */
  readonly limit?: number;
  readonly limitPerMeasurement?: number;
}
