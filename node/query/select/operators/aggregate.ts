import { FRAME_ROWS, type Frames, type Rows, sliceRows, takeRows } from '../frames/frame.ts';
import { orderByTime } from '../frames/order.ts';
import { Aggregation, type AggregationPlan } from '../functions/aggregation.ts';
import type { Meter } from '../meter.ts';
import { merge } from './merge.ts';
import { mapRows, type Stage, type StageOutput } from './stage.ts';

/** Unites streams of aggregate states into one that has a single row for each group and window. */
export function mergeStates(
  inputs: readonly Frames[],
  plan: AggregationPlan,
  descending: boolean,
  meter: Meter,
): Frames {
  if (inputs.length === 1) return inputs[0];
  return mapRows(merge(inputs, descending), (rows) => {
    if (!rows.times.some((time, row) => row > 0 && time === rows.times[row - 1])) return rows;
    const aggregation = new Aggregation(plan, meter);
    aggregation.addStates(rows);
    return aggregation.finish(descending);
  });
}

/** From a group's rows, in any order, to aggregate states. */
export class AggregateStage implements Stage {
  private readonly aggregation: Aggregation;

  constructor(
    plan: AggregationPlan,
    private readonly descending: boolean,
    meter: Meter,
  ) {
    this.aggregation = new Aggregation(plan, meter);
  }

  *push(rows: Rows): StageOutput {
    const order = yield* orderByTime(rows.times, false);
    this.aggregation.addRows(order.every((row, i) => row === i) ? rows : takeRows(rows, order));
  }

  *finish(): StageOutput {
    const states = this.aggregation.finish(this.descending);
    const count = states.times.length;
    for (let at = 0; at < count; at += FRAME_ROWS) yield sliceRows(states, at, Math.min(count, at + FRAME_ROWS));
  }
}
