import { intersect, isEmptyRange, type TimeRange } from '../../../../shared/time/range.ts';
import { compareGroupKeys, FRAME_ROWS, type Group, reverseRows, takeRows } from '../frames/frame.ts';
import { endOfTies, pick, sortInSteps } from '../frames/order.ts';
import type { Meter, Work } from '../meter.ts';
import type { Catalog } from './catalog.ts';
import type { Fragment, FragmentFrame, RowsOutput, ShardSet } from './protocol.ts';
import type { Series } from './series.ts';
import { RowLayout } from './series-rows.ts';
import { type Slice, SliceReader } from './slice.ts';
import { beyond, reach, through } from './span.ts';

/** A row's time, source and place in two sort orders. */
const BYTES_PER_ROW = 20;
/** A guess at what a string keeps alive. A slice is cut short if they turn out longer. */
const BYTES_PER_STRING = 128;

/** Reads raw rows from storage, in order of time and then of series key. */
export class RowScan {
  private readonly layout: RowLayout;
  private readonly slices: SliceReader;
  private readonly tagNames: readonly string[];
  private readonly sliceRows: number;

  constructor(
    private readonly fragment: Fragment,
    output: RowsOutput,
    private readonly catalog: Catalog,
    private readonly meter: Meter,
  ) {
    const fields = fragment.columns.filter(({ type }) => type !== 'tag');
    this.tagNames = fragment.columns.filter(({ type }) => type === 'tag').map(({ name }) => name);
    this.layout = new RowLayout(fields, output.driven, fragment.condition);
    this.slices = new SliceReader(this.layout, fragment.descending, fragment.sortBytes);
    const rowBytes = fields.reduce(
      (bytes, { type }) => bytes + (type === 'string' ? BYTES_PER_STRING : 8),
      BYTES_PER_ROW,
    );
    this.sliceRows = Math.ceil(fragment.sortBytes / rowBytes / 2);
  }

  async *frames(group: Group, sets: readonly ShardSet[], range: TimeRange): AsyncIterable<FragmentFrame> {
    let wanted = this.fragment.rowsNeeded || Number.POSITIVE_INFINITY;
    for (const set of this.fragment.descending ? sets.toReversed() : sets) {
      const part = intersect(range, set.range);
      const series = isEmptyRange(part) ? [] : await this.catalog.seriesOf(group, set);
      if (series.length === 0) continue;
      const frames =
        series.length === 1 ? this.single(group, series[0], part, wanted) : this.merged(group, series, part, wanted);
      for (const frame of frames) {
        if (this.meter.due(frame?.times.length ?? 512)) await this.meter.pause();
        if (frame === undefined) continue;
        this.meter.countPoints(frame.times.length);
        wanted -= frame.times.length;
        yield frame;
      }
      if (wanted <= 0) return;
    }
  }

  private *single(group: Group, series: Series, range: TimeRange, wanted: number): Iterable<FragmentFrame | undefined> {
    const { descending } = this.fragment;
    const next = this.layout.open(series, range, descending);
    let reset = true;
    for (let left = wanted, rows = next(left); rows !== undefined; rows = left > 0 ? next(left) : undefined) {
      left -= rows.times.length;
      if (rows.times.length === 0) yield undefined;
      else {
        const { times, columns } = descending ? reverseRows(rows) : rows;
        yield { group, times, columns, series: { reset, added: reset ? [this.describe(series)] : [], indexes: 0 } };
        reset = false;
      }
    }
  }

  private *merged(
    group: Group,
    unsorted: Series[],
    range: TimeRange,
    wanted: number,
  ): Iterable<FragmentFrame | undefined> {
    const { descending } = this.fragment;
    const series = yield* sortByKey(unsorted, descending);
    const listing = new SeriesListing(series.length, (source) => this.describe(series[source]));
    let lengthNs = range.end - range.start;
    for (let rest = range, left = wanted; left > 0 && !isEmptyRange(rest); ) {
      const stretch = through(rest, reach(rest, lengthNs, descending), descending);
      const slice = yield* this.slices.read(series, stretch, Math.min(left, this.sliceRows), left <= this.sliceRows);
      yield* framesOf(group, slice, listing);
      left -= slice.order.length;
      rest = beyond(rest, slice.range, descending);
      lengthNs = this.nextLength(slice) ?? rest.end - rest.start;
    }
  }

  /** How long a stretch should fill a slice, if the data goes on as it was. */
  private nextLength({ rows: { times }, order }: Slice): bigint | undefined {
    if (order.length === 0) return undefined;
    const covered = Math.abs(Number(times[order[order.length - 1]] - times[order[0]]));
    return covered === 0 ? undefined : BigInt(Math.ceil((covered * this.sliceRows) / order.length));
  }

  private describe(series: Series): string[] {
    return this.tagNames.length === 0 ? [series.key()] : [series.key(), ...this.tagNames.map(series.tags())];
  }
}

function* framesOf(group: Group, { rows, order, sources }: Slice, listing: SeriesListing): Iterable<FragmentFrame> {
  for (let from = 0, end = 0; from < order.length; ) {
    if (from === end) end = endOfTies(rows.times, order, Math.min(order.length, from + FRAME_ROWS) - 1);
    const picked = order.subarray(from, Math.min(end, from + 2 * FRAME_ROWS));
    const { times, columns } = takeRows(rows, picked);
    from += picked.length;
    yield { group, times, columns, series: listing.list(pick(sources, picked)), continues: from < end };
  }
}

function* sortByKey(series: readonly Series[], descending: boolean): Work<Series[]> {
  const keyed: { key: string; series: Series }[] = [];
  for (const each of series) if (keyed.push({ key: each.key(), series: each }) % 16 === 0) yield;
  const sorted = yield* sortInSteps(keyed, (a, b) => compareGroupKeys(a.key, b.key, descending));
  return sorted.map((entry) => entry.series);
}

/** Numbers series in the order that their rows are first sent, so that each is described once. */
class SeriesListing {
  private readonly indexOfSource: Int32Array;
  private count = 0;

  constructor(
    sourceCount: number,
    private readonly describe: (source: number) => string[],
  ) {
    this.indexOfSource = new Int32Array(sourceCount).fill(-1);
  }

  /** Turns the sources into indexes, in place. */
  list(sources: Int32Array): FragmentFrame['series'] {
    const reset = this.count === 0;
    const added: string[][] = [];
    for (let row = 0; row < sources.length; row++) {
      if (this.indexOfSource[sources[row]] < 0) {
        this.indexOfSource[sources[row]] = this.count++;
        added.push(this.describe(sources[row]));
      }
      sources[row] = this.indexOfSource[sources[row]];
    }
    return { reset, added, indexes: sources };
  }
}
