import type { SeriesFilter } from './series/filter.ts';
import type { TimeRange } from './time/range.ts';
import type { Version } from './version.ts';

/** A delete: hides every value of the selected series inside `range` whose version is lower than `version`. */
export interface Tombstone {
  /** Rises with each delete in the metadata log. */
  readonly id: number;
  readonly version: Version;
  readonly series: SeriesFilter;
  readonly range: TimeRange;
}

/** Of tombstones in ascending order; 0 if there is none. */
export function lastIdOf(tombstones: readonly Tombstone[]): number {
  return tombstones.at(-1)?.id ?? 0;
}
