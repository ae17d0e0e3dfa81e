import { overlaps, type TimeRange } from '../../../../shared/time/range.ts';
import type { Aggregation, AggregationPlan } from '../functions/aggregation.ts';
import type { Meter, Work } from '../meter.ts';
import type { Fragment } from './protocol.ts';
import type { Series } from './series.ts';
import { RowLayout, tagVector } from './series-rows.ts';
import { through } from './span.ts';

/** What opening a cursor costs, in the values that could be added up in that time. */
const CURSOR_COST = 256;

/** Each may keep a few decoded blocks alive. */
const AGGREGATES_IN_STEP = 32;

/** Reads one aggregate's points of one series, a block with each call. Returns how many; undefined at the end. */
type Feed = () => number | undefined;

/** Adds the points of series to aggregate states. Series are read one after another, as their order does not matter. */
export class SeriesAggregator {
  /** For each aggregate, unless it can work on whole blocks. */
  private readonly layouts: readonly (RowLayout | undefined)[];
  /** For each aggregate, whether it needs only the first or the last point of each series. */
  private readonly edges: readonly ('first' | 'last' | undefined)[];
  private readonly columns: Fragment['columns'];

  constructor(
    { columns, condition }: Pick<Fragment, 'columns' | 'condition'>,
    private readonly plan: AggregationPlan,
    private readonly meter: Meter,
  ) {
    this.columns = columns;
    const extras = plan.extras.map(({ column }) => columns[column]).filter((extra) => extra.type !== 'tag');
    const isPlain = condition === undefined && plan.extras.length === 0;
    this.layouts = plan.aggregates.map(({ column }) =>
      isPlain ? undefined : new RowLayout([columns[column], ...extras], true, condition),
    );
    this.edges = plan.aggregates.map(({ name }) =>
      plan.interval === undefined && (name === 'first' || name === 'last') ? name : undefined,
    );
  }

  get needsOnlyEdges(): boolean {
    return this.edges.every((edge) => edge !== undefined);
  }

  /** Whether the newest data should be added first, so that the rest can be passed over. */
  get prefersNewest(): boolean {
    return this.edges.includes('last');
  }

  /** Whether any point within `range` could still change the states. */
  needs(range: TimeRange, aggregation: Aggregation, span: TimeRange): boolean {
    return this.edges.some((_, i) => overlaps(range, this.rangeFor(i, aggregation, span)));
  }

  async add(allSeries: readonly Series[], aggregation: Aggregation, span: TimeRange): Promise<void> {
    for (const series of allSeries) {
      const reading = this.read(series, aggregation, span);
      while (!reading.next().done) await this.meter.pause();
    }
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
    const cursor = series.blocks(this.columns[this.plan.aggregates[aggregate].column], range, edge === 'last');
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
    const references = this.plan.extras.map(({ column }) => this.columns[column]);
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
