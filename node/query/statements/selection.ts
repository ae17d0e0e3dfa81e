import type { ShardId } from '../../../shared/ids.ts';
import { groupsOverlapping } from '../../../shared/metadata/lookup.ts';
import type { Policy } from '../../../shared/metadata/state.ts';
import { ALL_SERIES, MEASUREMENT_KEY, type SeriesFilter } from '../../../shared/series/filter.ts';
import { ALL_TIME, type TimeRange } from '../../../shared/time/range.ts';
import type { Expression, MeasurementSource } from '../../influxql/ast.ts';
import { isTimeReference } from '../../influxql/condition.ts';
import { QueryError } from '../../influxql/errors.ts';
import { joinFilters, patternFilter } from '../../influxql/series-filter.ts';
import { someNode } from '../../influxql/walk.ts';
import type { Listing, Selection } from '../listing/request.ts';
import { qualify, requireDatabase, requirePolicy } from './names.ts';
import type { Run } from './run.ts';

// How SHOW and DELETE get from their FROM and WHERE to shards and series.

/** Selects every measurement if there are no sources. */
export function measurementFilter(sources: readonly MeasurementSource[]): SeriesFilter {
  if (sources.length === 0) return ALL_SERIES;
  const filters = sources.map(({ name, pattern }) =>
    pattern === undefined ? measurementNamed(name) : patternFilter(MEASUREMENT_KEY, pattern, false),
  );
  return joinFilters('or', filters);
}

export function measurementNamed(name: string): SeriesFilter {
  return { kind: 'oneOf', key: MEASUREMENT_KEY, values: [name], negated: false };
}

export function shardsOf(policies: readonly Policy[], range: TimeRange = ALL_TIME): ShardId[] {
  const groups = policies.flatMap((policy) => groupsOverlapping(policy, range));
  return groups.flatMap((group) => group.shards.map((shard) => shard.id));
}

/** Reads each source from its own policy, as SELECT does. Without sources, that is the default policy. */
export function selectByPolicy(
  { database, sources }: { readonly database: string; readonly sources: readonly MeasurementSource[] },
  { metadata: { state }, context }: Run,
  shardsOfPolicy: (policy: Policy, siblings: readonly Policy[]) => ShardId[],
): Selection[] {
  const defaults = { database: database || context.database, policy: context.policy };
  const everything: MeasurementSource = { kind: 'measurement', database: '', policy: '', name: '', pattern: '' };
  const byPolicy = new Map<Policy, { shards: ShardId[]; sources: MeasurementSource[] }>();
  for (const source of (sources.length > 0 ? sources : [everything]).map((each) => qualify(state, each, defaults))) {
    const owner = requireDatabase(state, source.database);
    const policy = requirePolicy(owner, source.policy);
    const entry = byPolicy.get(policy) ?? { shards: shardsOfPolicy(policy, owner.policies), sources: [] };
    entry.sources.push(source);
    byPolicy.set(policy, entry);
  }
  return [...byPolicy.values()].map((entry) => ({
    shards: entry.shards,
    measurements: measurementFilter(entry.sources),
  }));
}

/** The listing's sorted tuples, in batches. */
export function list({ lister, context, warn }: Run, listing: Listing): AsyncIterable<string[][]> {
  return lister.list(listing, { signal: context.signal, warn });
}

export function mentionsTime(condition: Expression | undefined): boolean {
  return condition !== undefined && someNode(condition, isTimeReference);
}

export function refuseTime(condition: Expression | undefined, statementName: string): void {
  if (mentionsTime(condition)) throw new QueryError(`${statementName} doesn't support time in WHERE clause`);
}

/** Tags are only ever equal or not, or match or not. */
export function refuseOtherOperators(condition: Expression | undefined): void {
  const isOther = (node: Expression): boolean =>
    node.kind === 'binary' && !['=', '!=', '=~', '!~'].includes(node.operator);
  if (condition !== undefined && someNode(condition, isOther)) throw new QueryError('invalid tag comparison operator');
}
