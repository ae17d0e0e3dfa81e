/** The nodes of a shard's hash tree. They are named by series and time alone, so every replica means the same by one. */
import type { TimeRange } from '../../../shared/time/range.ts';

const BITS_PER_LEVEL = 4;
export const FANOUT = 1 << BITS_PER_LEVEL;
/** A series' position is the low half of its key's hash. */
export const POSITION_BITS = 32;

/** The values within `range` of the series whose position starts with the `bits` bits of `prefix`. */
export interface Region {
  readonly bits: number;
  readonly prefix: number;
  readonly range: TimeRange;
}

export const AXES = ['none', 'series', 'time'] as const;

export type Axis = (typeof AXES)[number];

/** A region, and how it is divided into children. Along `none` it is its own only child. */
export interface Split extends Region {
  readonly axis: Axis;
}

export function childrenOf({ bits, prefix, range, axis }: Split): Region[] {
  if (axis === 'none') return [{ bits, prefix, range }];
  if (axis === 'series') {
    return Array.from({ length: FANOUT }, (_, i) => ({
      bits: bits + BITS_PER_LEVEL,
      prefix: prefix * FANOUT + i,
      range,
    }));
  }
  const children: Region[] = [];
  for (let start = range.start, width = sliceWidth(range); start < range.end; start += width) {
    children.push({ bits, prefix, range: { start, end: start + width < range.end ? start + width : range.end } });
  }
  return children;
}

/** How long the children are that a split in time makes of `range`. */
export function sliceWidth({ start, end }: TimeRange): bigint {
  return (end - start + BigInt(FANOUT - 1)) / BigInt(FANOUT);
}

/** Which child a series falls in, when its region is split by series. */
export function childOfSeries({ bits }: Region, position: number): number {
  return prefixOf(position, bits + BITS_PER_LEVEL) % FANOUT;
}

/** Returns the function that lists the indexes of the regions which hold the series at a position. */
export function indexRegions(regions: readonly Region[]): (position: number) => number[] {
  const byBits = new Map<number, Map<number, number[]>>();
  for (const [index, { bits, prefix }] of regions.entries()) {
    const byPrefix = byBits.get(bits) ?? new Map<number, number[]>();
    byBits.set(bits, byPrefix.set(prefix, [...(byPrefix.get(prefix) ?? []), index]));
  }
  const levels = [...byBits];
  return (position) => levels.flatMap(([bits, byPrefix]) => byPrefix.get(prefixOf(position, bits)) ?? []);
}

/** The shortest range that covers both. */
export function hullOf(a: TimeRange | undefined, b: TimeRange): TimeRange {
  return a === undefined ? b : { start: a.start < b.start ? a.start : b.start, end: a.end > b.end ? a.end : b.end };
}

function prefixOf(position: number, bits: number): number {
  return bits === 0 ? 0 : position >>> (POSITION_BITS - bits);
}
