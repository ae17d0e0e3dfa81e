import { searchTime, type Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Block } from '../../../storage/reader.ts';
import { newFloats } from '../frames/allocate.ts';
import { filterRows, type Rows, timesOf } from '../frames/frame.ts';
import { toFloats, type Vector } from '../frames/vector.ts';
import { Holding, type Meter } from '../meter.ts';
import type { Interval } from '../windows.ts';
import { type Accumulator, Count, Mean, type Points, Sum } from './accumulators.ts';
import { Selector, type SelectorName } from './selector.ts';
import { WindowSlots } from './window-slots.ts';

const AGGREGATE_NAMES = ['count', 'sum', 'mean', 'min', 'max', 'first', 'last'] as const;

/** The functions that can be computed in parts, where the data is. */
export type AggregateName = (typeof AGGREGATE_NAMES)[number];

export function isAggregateName(name: string): name is AggregateName {
  return (AGGREGATE_NAMES as readonly string[]).includes(name);
}

export interface Aggregate {
  readonly name: AggregateName;
  /** Which input column it reads. */
  readonly column: number;
  readonly type: FieldType;
}

/** Aggregates over the same input and windows. It is plain data, which travels to the owners. */
export interface AggregationPlan {
  readonly aggregates: readonly Aggregate[];
  readonly interval: Interval | undefined;
  /** Whether a selector's point is wanted for more than its value. */
  readonly locates: boolean;
  /** The input columns that a lone selector carries along. */
  readonly extras: readonly { readonly column: number; readonly type: FieldType }[];
}

const BYTES_PER_WINDOW = 128;
const BYTES_PER_STATE_COLUMN = 32;

function isSelector(name: AggregateName): name is SelectorName {
  return name !== 'count' && name !== 'sum' && name !== 'mean';
}

function stateWidth(plan: AggregationPlan, { name }: Aggregate): number {
  return isSelector(name) ? 2 + plan.extras.length : name === 'mean' ? 2 : 1;
}

/** Where each aggregate's columns start in a row of states, and last where they all end. */
export function stateOffsets(plan: AggregationPlan): number[] {
  const offsets = [0];
  for (const aggregate of plan.aggregates) offsets.push(offsets[offsets.length - 1] + stateWidth(plan, aggregate));
  return offsets;
}

/** From one aggregate's states to its values and what it carries, at their windows' starts or their points' times. */
export function finishStates(
  name: AggregateName,
  starts: BigInt64Array,
  state: readonly Vector[],
  atPoint: boolean,
): Rows {
  const [first, second] = state;
  if (isSelector(name)) {
    const times = atPoint ? (second.values as BigInt64Array) : starts;
    return filterRows({ times, columns: [first, ...state.slice(2)] }, first.present);
  }
  if (name !== 'mean') return filterRows({ times: starts, columns: [first] }, first.present);
  const [sums, counts] = [toFloats(first.values), toFloats(second.values)];
  const values = newFloats(sums.length);
  for (let row = 0; row < values.length; row++) values[row] = sums[row] / counts[row];
  return filterRows({ times: starts, columns: [{ type: 'float', values }] }, first.present);
}

/** The windows of one group that have points, with the state of every aggregate in each. */
export class Aggregation {
  readonly accumulators: readonly Accumulator[];
  private readonly slots: WindowSlots;
  private readonly offsets: readonly number[];
  private readonly holding: Holding;

  constructor(
    private readonly plan: AggregationPlan,
    meter: Meter,
  ) {
    this.accumulators = plan.aggregates.map((aggregate) => createAccumulator(plan, aggregate));
    this.offsets = stateOffsets(plan);
    this.holding = new Holding(meter);
    const windowBytes = BYTES_PER_WINDOW + BYTES_PER_STATE_COLUMN * this.offsets[this.offsets.length - 1];
    this.slots = new WindowSlots(plan.interval, () => this.holding.add(windowBytes));
  }

  addBlock(aggregate: number, block: Block): void {
    const slot = this.slots.slotAt(block.firstTime);
    if (block.lastTime < this.slots.ends[slot] && this.accumulators[aggregate].addBlock(slot, block)) return;
    this.addPoints(aggregate, { times: block.times(), values: block.values(), extras: [] });
  }

  /** The rows are in ascending time. */
  addRows({ times, columns }: Rows): void {
    const extras = this.plan.extras.map(({ column }) => columns[column]);
    for (const [i, { column }] of this.plan.aggregates.entries()) {
      const rows = filterRows({ times, columns: [columns[column], ...extras] }, columns[column].present);
      this.addPoints(i, { times: rows.times, values: rows.columns[0].values, extras: rows.columns.slice(1) });
    }
  }

  /** Takes in what `finish` gave elsewhere. */
  addStates({ times, columns }: Rows): void {
    const states = this.accumulators.map((_, i) => columns.slice(this.offsets[i], this.offsets[i + 1]));
    for (let row = 0; row < times.length; row++) {
      const slot = this.slots.slotAt(times[row]);
      for (let i = 0; i < states.length; i++) {
        if (states[i][0].present?.[row] !== 0) this.accumulators[i].merge(slot, states[i], row);
      }
    }
  }

  /** A row for each window, at its start, with all states side by side. */
  finish(descending: boolean): Rows {
    const { starts } = this.slots;
    const slots = this.slots.inOrder();
    if (descending) slots.reverse();
    this.holding.clear();
    const columns: Vector[] = [];
    for (const accumulator of this.accumulators) columns.push(...accumulator.state(slots));
    return { times: timesOf(slots.map((slot) => starts[slot])), columns };
  }

  addPoints(aggregate: number, points: Points): void {
    const { times } = points;
    const accumulator = this.accumulators[aggregate];
    for (let from = 0, to = 0, stride = 0; from < times.length; stride = to - from, from = to) {
      const slot = this.slots.slotAt(times[from]);
      to = endOfWindow(times, this.slots.ends[slot], from, from + stride);
      accumulator.add(slot, points, from, to);
    }
  }
}

/** The first row after `from` that is at or after `end`. Regular data ends at `guess`, which saves the search. */
function endOfWindow(times: BigInt64Array, end: Timestamp, from: number, guess: number): number {
  if (guess > from && guess < times.length && times[guess] >= end && times[guess - 1] < end) return guess;
  return times[times.length - 1] < end ? times.length : searchTime(times, end, from + 1);
}

function createAccumulator(plan: AggregationPlan, { name, type }: Aggregate): Accumulator {
  if (!isSelector(name)) return name === 'count' ? new Count() : name === 'mean' ? new Mean() : new Sum(type);
  return new Selector({ name, type, locates: plan.locates, extraTypes: plan.extras.map((extra) => extra.type) });
}
