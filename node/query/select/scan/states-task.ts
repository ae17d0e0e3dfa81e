/** A worker thread's share of a `ParallelScan`. */
import type { Task } from '../../../../shared/host/workers.ts';
import { readExcerpt } from '../../../storage/excerpt.ts';
import type { Excerpt, SeriesId, ShardReader } from '../../../storage/reader.ts';
import type { Rows } from '../frames/frame.ts';
import { Aggregation, type AggregationPlan } from '../functions/aggregation.ts';
import { Meter } from '../meter.ts';
import { addScanned } from './catalog.ts';
import type { Fragment } from './protocol.ts';
import { Series, Table } from './series.ts';
import { SeriesAggregator } from './series-aggregator.ts';

export interface StatesOrder extends Pick<Fragment, 'columns' | 'condition' | 'descending' | 'range' | 'limits'> {
  readonly plan: AggregationPlan;
  readonly measurement: string;
  readonly pieceCount: number;
  /** `pieces` says which piece each series of the excerpt belongs to. */
  readonly shards: readonly { readonly excerpt: Excerpt; readonly pieces: readonly number[] }[];
}

export interface StatesResult {
  /** For each piece. */
  readonly states: readonly Rows[];
  readonly points: number;
  readonly decoded: ShardReader['scanned'];
}

export const statesTask: Task<StatesOrder, StatesResult> = {
  moduleUrl: import.meta.url,
  name: 'statesTask',

  async run(order, { disk, clock, signal }) {
    // An order is small by construction, and the query's own limits are checked where its result arrives.
    const limits = { ...order.limits, 'max-select-point': 0, 'max-select-memory': 0 };
    const meter = new Meter(clock, { heldBytes: 0, lastTurn: Promise.resolve() }, signal, limits);
    if (order.condition !== undefined) meter.alwaysReadClock();
    const aggregator = new SeriesAggregator(order, order.plan, meter);
    const aggregations = Array.from({ length: order.pieceCount }, () => new Aggregation(order.plan, meter));
    const decoded = { blocks: 0, values: 0, bytes: 0 };
    for (const { excerpt, pieces } of order.shards) {
      await readExcerpt(disk, excerpt, async (reader) => {
        const table = new Table(reader, order.measurement);
        for (const [id, piece] of pieces.entries()) {
          await aggregator.add([new Series(table, id as SeriesId)], aggregations[piece], order.range);
        }
        addScanned(decoded, reader.scanned, 1);
      });
    }
    return { states: aggregations.map((each) => each.finish(order.descending)), points: meter.pointsRead, decoded };
  },
};
