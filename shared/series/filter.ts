import { compileRegex } from '../regex.ts';
import type { SeriesName } from './key.ts';

/** Stands for the measurement's name wherever a filter takes a tag key. No real tag key is empty. */
export const MEASUREMENT_KEY = '';

/**
 * Selects series by measurement and tags. It is plain data, so it travels in messages and is stored in tombstones.
 * A tag that a series lacks reads as the empty string. An empty `and` selects everything; an empty `or`, nothing.
 */
export type SeriesFilter =
  | { readonly kind: 'and' | 'or'; readonly parts: readonly SeriesFilter[] }
  | { readonly kind: 'oneOf'; readonly key: string; readonly values: readonly string[]; readonly negated: boolean }
  | { readonly kind: 'matches'; readonly key: string; readonly pattern: string; readonly negated: boolean }
  | { readonly kind: 'sameAs'; readonly key: string; readonly otherKey: string; readonly negated: boolean };

export const ALL_SERIES: SeriesFilter = { kind: 'and', parts: [] };
export const NO_SERIES: SeriesFilter = { kind: 'or', parts: [] };

/** The filter as a test of one series. An index answers the same question faster for many. */
export function compileFilter(filter: SeriesFilter): (series: SeriesName) => boolean {
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const parts = filter.parts.map(compileFilter);
      const method = filter.kind === 'and' ? 'every' : 'some';
      return (series) => parts[method]((part) => part(series));
    }
    case 'oneOf': {
      const values = new Set(filter.values);
      return (series) => values.has(tagValue(series, filter.key)) !== filter.negated;
    }
    case 'matches': {
      const regex = compileRegex(filter.pattern);
      return (series) => regex.test(tagValue(series, filter.key)) !== filter.negated;
    }
    case 'sameAs':
      return (series) => (tagValue(series, filter.key) === tagValue(series, filter.otherKey)) !== filter.negated;
  }
}

function tagValue(series: SeriesName, key: string): string {
  return key === MEASUREMENT_KEY ? series.measurement : (series.tags.find((tag) => tag.key === key)?.value ?? '');
}
