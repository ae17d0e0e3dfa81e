import { compileRegex } from '../../shared/regex.ts';
import { ALL_SERIES, MEASUREMENT_KEY, NO_SERIES, type SeriesFilter } from '../../shared/series/filter.ts';
import type { BinaryExpression, Expression, Reference } from './ast.ts';

export interface TagCondition {
  /** Selects every series that has a chance of matching. */
  readonly filter: SeriesFilter;
  /** True if the filter is the whole condition, so that no point needs a test. */
  readonly exact: boolean;
}

type IsTag = (reference: Reference) => boolean;

/** What a condition calls the measurement's name. */
const NAME_REFERENCE = '_name';

/** The part of a folded condition that an index can answer. */
export function toSeriesFilter(condition: Expression | undefined, isTag: IsTag): TagCondition {
  if (condition === undefined) return { filter: ALL_SERIES, exact: true };
  switch (condition.kind) {
    case 'boolean':
      return { filter: condition.value ? ALL_SERIES : NO_SERIES, exact: true };
    case 'parentheses':
      return toSeriesFilter(condition.inner, isTag);
    case 'logical': {
      const parts = condition.operands.map((operand) => toSeriesFilter(operand, isTag));
      const filters = parts.map((part) => part.filter);
      const filter = joinFilters(condition.operator === 'AND' ? 'and' : 'or', filters);
      return { filter, exact: parts.every((part) => part.exact) };
    }
    default: {
      const filter = condition.kind === 'binary' ? comparisonFilter(condition, isTag) : undefined;
      return { filter: filter ?? ALL_SERIES, exact: filter !== undefined };
    }
  }
}

/** Flattens, and gathers `k = a OR k = b` and `k != a AND k != b` into one lookup for each key. */
export function joinFilters(kind: 'and' | 'or', filters: readonly SeriesFilter[]): SeriesFilter {
  const negated = kind === 'and';
  const valuesByKey = new Map<string, Set<string>>();
  const parts: SeriesFilter[] = [];
  for (const filter of filters.flatMap((each) => (each.kind === kind ? each.parts : [each]))) {
    // An empty join of the other kind is "nothing" under AND and "everything" under OR.
    if ('parts' in filter && filter.parts.length === 0) return filter;
    if (filter.kind === 'oneOf' && filter.negated === negated) {
      const values = valuesByKey.get(filter.key) ?? new Set();
      for (const value of filter.values) values.add(value);
      valuesByKey.set(filter.key, values);
    } else parts.push(filter);
  }
  for (const [key, values] of valuesByKey) parts.push({ kind: 'oneOf', key, values: [...values], negated });
  return parts.length === 1 ? parts[0] : { kind, parts };
}

function comparisonFilter({ operator, left, right }: BinaryExpression, isTag: IsTag): SeriesFilter | undefined {
  const [subject, other] = left.kind === 'reference' ? [left, right] : [right, left];
  const key = tagKeyOf(subject, isTag);
  if (key === undefined) return undefined;
  const negated = operator === '!=' || operator === '!~';
  const equates = operator === '=' || operator === '!=';
  if (other.kind === 'regex') return patternFilter(key, other.pattern, negated);
  // Tags have no order: InfluxDB matches nothing with `host > 'a'`.
  if (other.kind === 'string') return equates ? { kind: 'oneOf', key, values: [other.value], negated } : NO_SERIES;
  const otherKey = tagKeyOf(other, isTag);
  if (otherKey === undefined) return undefined;
  return equates ? sameValueFilter(key, otherKey, negated) : NO_SERIES;
}

/** Two missing tags are not equal, or `host = "a"`, with the wrong quotes, would select every series without a host. */
function sameValueFilter(key: string, otherKey: string, negated: boolean): SeriesFilter {
  return joinFilters(negated ? 'or' : 'and', [
    { kind: 'oneOf', key, values: [''], negated: !negated },
    { kind: 'sameAs', key, otherKey, negated },
  ]);
}

export function patternFilter(key: string, pattern: string, negated: boolean): SeriesFilter {
  const values = compileRegex(pattern).exactly;
  return values === undefined ? { kind: 'matches', key, pattern, negated } : { kind: 'oneOf', key, values, negated };
}

function tagKeyOf(operand: Expression, isTag: IsTag): string | undefined {
  if (operand.kind !== 'reference') return undefined;
  if (operand.name === NAME_REFERENCE) return MEASUREMENT_KEY;
  if (!isTag(operand)) return undefined;
  // `""` is a tag that no series has, not the measurement. No tag key holds a line break either.
  return operand.name === MEASUREMENT_KEY ? '\n' : operand.name;
}
