import { intersect, isEmptyRange, type TimeRange } from '../../../../shared/time/range.ts';
import { type Frames, frameOf, type Group, type Rows } from '../frames/frame.ts';
import { Aggregation, type AggregationPlan, stateOffsets } from '../functions/aggregation.ts';
import type { Meter } from '../meter.ts';
import { windowAt } from '../windows.ts';
import type { Catalog } from './catalog.ts';
import type { Fragment, ShardSet } from './protocol.ts';
import { SeriesAggregator } from './series-aggregator.ts';
import { beyond, reach, through } from './span.ts';

/** About how many windows of a group are computed before any is sent. */
export const WINDOWS_PER_SPAN = 4096;

/** Computes one group's aggregate states from storage, in spans of time. */
export class StateScan {
  private readonly aggregator: SeriesAggregator;

  constructor(
    private readonly fragment: Fragment,
    private readonly plan: AggregationPlan,
    private readonly catalog: Catalog,
    private readonly meter: Meter,
  ) {
    this.aggregator = new SeriesAggregator(fragment, plan, meter);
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
    const { aggregator } = this;
    const aggregation = new Aggregation(this.plan, this.meter);
    for (const set of aggregator.prefersNewest ? sets.toReversed() : sets) {
      if (!aggregator.needs(set.range, aggregation, span)) continue;
      await aggregator.add(await this.catalog.seriesOf(group, set), aggregation, span);
    }
    return aggregation.finish(this.fragment.descending);
  }
}
