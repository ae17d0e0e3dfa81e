/**
 * A shard's digest is the sum of its files' own, which never change, corrected wherever a series lies in two layers at
 * once, in memory, or under a delete. So a shard that is being appended to costs only a scan of what is new.
 */
import { ALL_TIME, intersect, isEmptyRange, type TimeRange } from '../../../shared/time/range.ts';
import { type Layer, stackLayers } from '../merge/layers.ts';
import type { Source } from '../merge/source.ts';
import { includes } from '../series/sets.ts';
import { addDigest, type Digest, emptyDigest } from './digest.ts';
import { Digester } from './digester.ts';
import { hullOf } from './region.ts';
import type { Walk } from './walk.ts';

/** Of everything in one source, whatever other sources or deletes make of it. */
export async function digestSource(walk: Walk, source: Source): Promise<Digest> {
  const [[digest]] = await digesterOf(walk, source).ofSplits([{ bits: 0, prefix: 0, range: ALL_TIME, axis: 'none' }]);
  return digest;
}

/** `known` has the `digestSource` of some of the layers, none of which has a version beyond the horizon. */
export async function digestLayers(
  walk: Walk,
  layers: readonly Layer[],
  known: ReadonlyMap<Source, Digest>,
  horizonMicros: number,
): Promise<Digest> {
  const total = emptyDigest();
  for (const digest of known.values()) addDigest(total, digest);
  const filled = layers.filter(({ source }) => source.extent !== undefined);
  if (filled.length <= 1 && filled.every(({ source, masks }) => known.has(source) && masks.length === 0)) return total;

  const merged = new Digester(walk, layers, horizonMicros);
  const separate = [...known.keys()].map((source) => digesterOf(walk, source));
  const excess = emptyDigest();
  for (const series of walk.series(filled.length)) {
    for (const range of contestedRanges(filled, known, series.id)) {
      await merged.add(series, range, [total]);
      for (const digester of separate) await digester.add(series, range, [excess]);
    }
    if (walk.isTired) await walk.rest();
  }
  addDigest(total, excess, -1);
  return total;
}

function digesterOf(walk: Walk, source: Source): Digester {
  return new Digester(walk, stackLayers([{ source, masks: [] }]), Number.POSITIVE_INFINITY);
}

/** The disjoint ranges outside which the series is just what the known sources hold. It reads no data block. */
function contestedRanges(layers: readonly Layer[], known: ReadonlyMap<Source, Digest>, series: number): TimeRange[] {
  const contested: TimeRange[] = [];
  const spans: TimeRange[] = [];
  for (const { source, masks } of layers) {
    if (!source.has(series)) continue;
    const blocks = source.blocks(series, ALL_TIME);
    const span = { start: blocks.firstTime(0), end: blocks.lastTime(blocks.length - 1) + 1n };
    (known.has(source) ? spans : contested).push(span);
    for (const mask of masks) if (includes(mask.series, series)) contested.push(intersect(span, mask.range));
  }
  let covered: TimeRange | undefined;
  for (const span of spans.sort(byStart)) {
    if (covered !== undefined) contested.push(intersect(covered, span));
    covered = hullOf(covered, span);
  }
  return unite(contested.filter((range) => !isEmptyRange(range)));
}

function unite(ranges: TimeRange[]): TimeRange[] {
  const united: TimeRange[] = [];
  for (const range of ranges.sort(byStart)) {
    const last = united.at(-1);
    if (last === undefined || last.end < range.start) united.push(range);
    else united[united.length - 1] = hullOf(last, range);
  }
  return united;
}

function byStart(a: TimeRange, b: TimeRange): number {
  return Number(a.start - b.start);
}
