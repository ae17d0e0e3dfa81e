import { intersect, isEmptyRange, overlaps, type TimeRange } from '../../../../shared/time/range.ts';
import { type Frames, frameOf, type Group, type Rows } from '../frames/frame.ts';
import { Aggregation, type AggregationPlan, stateOffsets } from '../functions/aggregation.ts';
import type { Meter, Work } from '../meter.ts';
import { windowAt } from '../windows.ts';
import type { Catalog } from './catalog.ts';
import type { Fragment, ShardSet } from './protocol.ts';
import type { Series } from './series.ts';
import { RowLayout, tagVector } from './series-rows.ts';
import { beyond, reach, through } from './span.ts';

/** About how many windows of a group are computed before any is sent. */
const WINDOWS_PER_SPAN = 4096;

/** What opening a cursor costs, in the values that could be added up in that time. */
const CURSOR_COST = 256;

/** Each may keep a few decoded blocks alive. */
const AGGREGATES_IN_STEP = 32;

/** Reads one aggregate's points of one series, a block with each call. Returns how many; undefined at the end. */
type Feed = () => number | undefined;

/** Computes aggregate states from storage. Series are read one after another, as their order does not matter. */
export class StateScan {
  /** For each aggregate, unless it can work on whole blocks. */
  private readonly layouts: readonly (RowLayout | undefined)[];
  /** For each aggregate, whether it needs only the first or the last point of each series. */
  private readonly edges: readonly ('first' | 'last' | undefined)[];

  constructor(
    private readonly fragment: Fragment,
    private readonly plan: AggregationPlan,
    private readonly catalog: Catalog,
    private readonly meter: Meter,
  ) {
    const { columns, condition } = fragment;
    const extras = plan.extras.map(({ column }) => columns[column]).filter((extra) => extra.type !== 'tag');
    const isPlain = condition === undefined && plan.extras.length === 0;
    this.layouts = plan.aggregates.map(({ column }) =>
      isPlain ? undefined : new RowLayout([columns[column], ...extras], true, condition),
    );
    this.edges = plan.aggregates.map(({ name }) =>
      plan.interval === undefined && (name === 'first' || name === 'last') ? name : undefined,
    );
  }

  /** Spans of time grow while they hold few windows, so that neither dense nor sparse data takes many or large ones. */
  async *frames(group: Group, sets: readonly ShardSet[], range: TimeRange): Frames {
    const { descending, rowsNeeded } = this.fragment;
    const { interval } = this.plan;
    const wanted = Math.min(rowsNeeded || WINDOWS_PER_SPAN, WINDOWS_PER_SPAN);
    const found = this.plan.aggregates.map(() => 0);
    let windows = BigInt(wanted);
    let rest = intersect(range, { start: sets[0].range.start, end: sets[sets.length - 1].range.end });
    while (!isEmptyRange(rest)) {
      const span = interval === undefined ? rest : this.spanOf(rest, windows * interval.durationNs);
      const states = await this.aggregate(group, sets, span);
      const count = states.times.length;
      if (count > 0) yield frameOf(group, states);
      if (rowsNeeded > 0 && this.tally(states, found) >= rowsNeeded) return;
      if (count < wanted) windows *= count < wanted / 8 ? 8n : 2n;
      else if (count > 4 * WINDOWS_PER_SPAN) windows = windows / 4n + 1n;
      rest = beyond(rest, span, descending);
    }
  }

  /** The first `lengthNs` of `range`, extended to the edge of a window. */
  private spanOf(range: TimeRange, lengthNs: bigint): TimeRange {
    const { descending } = this.fragment;
    if (lengthNs >= range.end - range.start) return range;
    const last = windowAt(this.plan.interval, reach(range, lengthNs, descending));
    return through(range, descending ? last.start : last.end - 1n, descending);
  }

  /** Adds to how many windows each aggregate has a value in, and returns the least. */
  private tally({ times, columns }: Rows, found: number[]): number {
    const offsets = stateOffsets(this.plan);
    for (let i = 0; i < found.length; i++) {
      found[i] += columns[offsets[i]].present?.reduce((sum, flag) => sum + flag, 0) ?? times.length;
    }
    return Math.min(...found);
  }

  private async aggregate(group: Group, sets: readonly ShardSet[], span: TimeRange): Promise<Rows> {
    const { meter, edges } = this;
    const aggregation = new Aggregation(this.plan, meter);
    for (const set of edges.includes('last') ? sets.toReversed() : sets) {
      if (!edges.some((_, i) => overlaps(set.range, this.rangeFor(i, aggregation, span)))) continue;
      for (const series of await this.catalog.seriesOf(group, set)) {
        const reading = this.read(series, aggregation, span);
        while (!reading.next().done) await meter.pause();
      }
    }
    return aggregation.finish(this.fragment.descending);
  }

  /** Aggregates take turns at a block each, so that storage finds and parses a block once for all their fields. */
  private *read(series: Series, aggregation: Aggregation, span: TimeRange): Work<void> {
    const { meter, edges } = this;
    for (let first = 0; first < edges.length; first += AGGREGATES_IN_STEP) {
      const feeds: (Feed | undefined)[] = [];
      for (let i = first; i < Math.min(first + AGGREGATES_IN_STEP, edges.length); i++) {
        feeds.push(this.feedOf(i, series, aggregation, this.rangeFor(i, aggregation, span)));
      }
      for (let open = feeds.length, i = 0; open > 0; i = i + 1 < feeds.length ? i + 1 : 0) {
        const feed = feeds[i];
        if (feed === undefined) continue;
        const points = feed();
        meter.countPoints(points ?? 0);
        if (points === undefined || (edges[first + i] !== undefined && points > 0)) {
          feeds[i] = undefined;
          open--;
        }
        if (meter.due((points ?? 0) + CURSOR_COST)) yield;
      }
    }
  }

  /** `first` and `last` need not look past the best point so far. */
  private rangeFor(aggregate: number, aggregation: Aggregation, span: TimeRange): TimeRange {
    const edge = this.edges[aggregate];
    const best = edge && aggregation.accumulators[aggregate].chosenTime?.(0);
    return best === undefined ? span : through(span, best, edge === 'last');
  }

  private feedOf(aggregate: number, series: Series, aggregation: Aggregation, range: TimeRange): Feed {
    const edge = this.edges[aggregate];
    const layout = this.layouts[aggregate];
    if (layout !== undefined)
      return this.feedOfRows(aggregate, series, aggregation, layout.open(series, range, edge === 'last'));
    const cursor = series.blocks(this.fragment.columns[this.plan.aggregates[aggregate].column], range, edge === 'last');
    return () => {
      const block = cursor?.next();
      if (block === undefined) return undefined;
      aggregation.addBlock(aggregate, block);
      return edge === undefined ? block.count : 1;
    };
  }

  private feedOfRows(
    aggregate: number,
    series: Series,
    aggregation: Aggregation,
    next: ReturnType<RowLayout['open']>,
  ): Feed {
    const references = this.plan.extras.map(({ column }) => this.fragment.columns[column]);
    let tagValues: string[] | undefined;
    return () => {
      const rows = next(this.edges[aggregate] === undefined ? undefined : 1);
      if (rows === undefined || rows.times.length === 0) return rows?.times.length;
      const { times, columns } = rows;
      tagValues ??= references.length === 0 ? [] : references.map(({ name }) => name).map(series.tags());
      const tags = tagValues;
      let lane = 1;
      const extras = references.map(({ type }, i) =>
        type === 'tag' ? tagVector(tags[i], times.length) : columns[lane++],
      );
      aggregation.addPoints(aggregate, { times, values: columns[0].values, extras });
      return times.length;
    };
  }
}
