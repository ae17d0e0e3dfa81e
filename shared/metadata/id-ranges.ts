import { firstIndexWhere } from './sorted.ts';

/** A set of ids as ascending, inclusive runs that do not touch. Its size follows the gaps, not the ids. */
export type IdRanges = readonly (readonly [first: number, last: number])[];

export function hasId(ranges: IdRanges, id: number): boolean {
  const range = ranges.at(firstIndexWhere(ranges, ([, last]) => last >= id));
  return range !== undefined && range[0] <= id;
}

export function addIds(ranges: IdRanges, ids: readonly number[]): IdRanges {
  if (ids.length === 0) return ranges;
  const merged: [number, number][] = [];
  for (const [first, last] of [...ranges, ...ids.map((id) => [id, id])].sort((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}
