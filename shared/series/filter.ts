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
