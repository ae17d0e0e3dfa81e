import type { TimeRange } from '../../../../shared/time/range.ts';
import type { Expression, Fill, MeasurementSource, SelectField, Target } from '../../../influxql/ast.ts';
import type { Interval } from '../windows.ts';

/**
 * A valid SELECT with its constants folded and `time` taken out of its fields, condition and dimensions.
 * Once resolved against the schema it has no wildcards, and every reference to something that exists has a type.
 */
export interface Query {
  readonly fields: readonly SelectField[];
  readonly timeColumn: string;
  readonly target: Target | undefined;
  readonly sources: readonly QuerySource[];
  readonly condition: Expression | undefined;
  /** As its own WHERE gives it, without what it inherits. */
  readonly range: TimeRange;
  /** Without the time zone. */
  readonly interval: Interval | undefined;
  /** Tags, wildcards and regular expressions. */
  readonly dimensions: readonly Expression[];
  readonly fill: Fill;
  /** Whether it has an ORDER BY of its own. */
  readonly ordered: boolean;
  readonly descending: boolean;
  readonly limit: number;
  readonly offset: number;
  readonly seriesLimit: number;
  readonly seriesOffset: number;
  readonly timeZone: string | undefined;
}

export type QuerySource = MeasurementSource | { readonly kind: 'subquery'; readonly query: Query };

/** Every measurement that a query reads, through subqueries too. */
export function measurementSources(query: Query): MeasurementSource[] {
  return query.sources.flatMap((source) => (source.kind === 'subquery' ? measurementSources(source.query) : [source]));
}

export function dimensionNames(query: Query): string[] {
  return query.dimensions.flatMap((dimension) => (dimension.kind === 'reference' ? [dimension.name] : []));
}
