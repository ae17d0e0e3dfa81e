import { intersect, isEmptyRange, overlaps, type TimeRange } from '../../../../shared/time/range.ts';
import { type Frames, frameOf, type Group, type Rows } from '../frames/frame.ts';
import { Aggregation, type AggregationPlan, stateOffsets } from '../functions/aggregation.ts';
import type { Meter } from '../meter.ts';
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
        for (let i = 0; i < edges.length; i++) {
          const feed = this.feedOf(i, series, aggregation, this.rangeFor(i, aggregation, span));
          for (let points = feed(); points !== undefined; points = feed()) {
            meter.countPoints(points);
            if (edges[i] !== undefined && points > 0) break;
            if (meter.due(points + CURSOR_COST)) await meter.pause();
          }
          if (meter.due(CURSOR_COST)) await meter.pause();
        }
      }
    }
    return aggregation.finish(this.fragment.descending);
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
