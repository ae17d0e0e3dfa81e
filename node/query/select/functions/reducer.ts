import type { TimeRange, Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import { FRAME_ROWS, precedes, type Rows, RowsBuilder, sliceRows } from '../frames/frame.ts';
import type { Scalar } from '../frames/scalar.ts';
import { scalarAt, valueAt } from '../frames/vector.ts';
import { Holding, type Meter, type Work } from '../meter.ts';
import type { Stage, StageOutput } from '../operators/stage.ts';
import { type Interval, windowAt } from '../windows.ts';

/** One row that a reducer gives. With no time it stands at the start of its window. */
export interface Reduced {
  readonly value: Scalar;
  readonly time?: Timestamp;
  readonly extras?: readonly (Scalar | undefined)[];
}

/** A function that must see all the points of a window in one place. The first column is its argument, never null. */
export interface Reducer {
  add(rows: Rows): void;
  finish(): Work<readonly Reduced[]> | readonly Reduced[];
}

export interface ReducePlan {
  /** What the reducer keeps, it adds to `holding`. */
  create(holding: Holding): Reducer;
  readonly interval: Interval | undefined;
  readonly descending: boolean;
  /** The time of a window when there is no interval. */
  readonly soleWindowTime: Timestamp;
  /** Whether a chosen point keeps its own time. */
  readonly atPoint: boolean;
  readonly types: readonly FieldType[];
}

export function pointAt({ times, columns }: Rows, row: number): Required<Reduced> {
  const extras = columns.slice(1).map((column) => scalarAt(column, row));
  return { value: valueAt(columns[0].values, row), time: times[row], extras };
}

/** Runs a fresh reducer over each window. */
export class ReduceStage implements Stage {
  private readonly builder: RowsBuilder;
  private readonly holding: Holding;
  private current: { readonly window: TimeRange; readonly reducer: Reducer } | undefined;

  constructor(
    private readonly plan: ReducePlan,
    meter: Meter,
  ) {
    this.builder = new RowsBuilder(plan.types);
    this.holding = new Holding(meter);
  }

  *push(rows: Rows): StageOutput {
    const { times } = rows;
    const { descending, interval } = this.plan;
    for (let from = 0, to = 0; from < times.length; from = to) {
      this.current ??= { window: windowAt(interval, times[from]), reducer: this.plan.create(this.holding) };
      const { window, reducer } = this.current;
      const edge = descending ? window.start - 1n : window.end;
      to = endBefore(times, from, edge, descending);
      if (to > from) reducer.add(sliceRows(rows, from, to));
      if (to < times.length) yield* this.closeWindow();
    }
    yield this.builder.take();
  }

  *finish(): StageOutput {
    yield* this.closeWindow();
    yield this.builder.take();
  }

  private *closeWindow(): StageOutput {
    if (this.current === undefined) return;
    const { window, reducer } = this.current;
    const start = this.plan.interval === undefined ? this.plan.soleWindowTime : window.start;
    const outcome = reducer.finish();
    for (const { time, value, extras } of 'next' in outcome ? yield* outcome : outcome) {
      this.builder.push(this.plan.atPoint ? (time ?? start) : start, value, extras);
      if (this.builder.length >= FRAME_ROWS) yield this.builder.take();
    }
    this.current = undefined;
    this.holding.clear();
  }
}

function endBefore(times: BigInt64Array, from: number, edge: Timestamp, descending: boolean): number {
  if (precedes(times[times.length - 1], edge, descending)) return times.length;
  let end = from;
  while (precedes(times[end], edge, descending)) end++;
  return end;
}
