import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType, Values } from '../../../../shared/values.ts';
import type { Block } from '../../../storage/reader.ts';
import { timesOf } from '../frames/frame.ts';
import { compareScalars, type Scalar } from '../frames/scalar.ts';
import { scalarAt, type Vector, valueAt, vectorOf } from '../frames/vector.ts';
import type { Accumulator, Points } from './accumulators.ts';

export type SelectorName = 'min' | 'max' | 'first' | 'last';

export interface SelectorOptions {
  readonly name: SelectorName;
  readonly type: FieldType;
  /** Whether it matters which of the points with the extreme value is chosen. */
  readonly locates: boolean;
  /** The types of the columns carried along. The last settles a tie of both time and value: the lowest wins. */
  readonly extraTypes: readonly FieldType[];
}

/**
 * Chooses one point of each window. Of equal values `min` and `max` take the earliest; of equal times `first` and `last`
 * take the highest. State: the value, its time, then the columns carried along.
 */
export class Selector implements Accumulator {
  private readonly values: (Scalar | undefined)[] = [];
  private readonly times: Timestamp[] = [];
  private readonly extras: (Scalar | undefined)[][] = [];

  constructor(private readonly options: SelectorOptions) {}

  add(slot: number, { times, values, extras }: Points, from: number, to: number): void {
    const { name } = this.options;
    const step = name === 'last' ? -1 : 1;
    let row = name === 'first' ? from : name === 'last' ? to - 1 : extremeRow(values, from, to, name === 'max');
    // The rows of a subquery may share a time.
    for (const time = times[row]; row >= from && row < to && times[row] === time; row += step) {
      this.offer(slot, valueAt(values, row), time, extras, row);
    }
  }

  addBlock(slot: number, { summary, firstTime, lastTime }: Block): boolean {
    if (summary === undefined) return false;
    const { name, locates } = this.options;
    if (locates && (name === 'min' || name === 'max')) return this.rank(slot, summary[name], firstTime) < 0;
    this.offer(slot, summary[name], name === 'last' ? lastTime : firstTime, [], 0);
    return true;
  }

  merge(slot: number, [values, times, ...extras]: readonly Vector[], row: number): void {
    this.offer(slot, valueAt(values.values, row), BigInt(times.values[row]), extras, row);
  }

  state(slots: readonly number[]): Vector[] {
    const column = (type: FieldType, read: (slot: number) => Scalar | undefined): Vector =>
      vectorOf(type, slots.map(read));
    return [
      column(this.options.type, (slot) => this.values[slot]),
      { type: 'integer', values: timesOf(slots.map((slot) => this.times[slot] ?? 0n)) },
      ...this.options.extraTypes.map((type, i) => column(type, (slot) => this.extras[slot]?.[i])),
    ];
  }

  chosenTime(slot: number): Timestamp | undefined {
    return this.times[slot];
  }

  private offer(slot: number, value: Scalar, time: Timestamp, extras: readonly Vector[], row: number): void {
    const rank = this.rank(slot, value, time);
    if (rank < 0 || (rank === 0 && !this.winsTie(slot, extras, row))) return;
    this.values[slot] = value;
    this.times[slot] = time;
    if (extras.length > 0) this.extras[slot] = extras.map((extra) => scalarAt(extra, row));
  }

  private winsTie(slot: number, extras: readonly Vector[], row: number): boolean {
    const last = extras.length - 1;
    return last >= 0 && compareScalars(scalarAt(extras[last], row) ?? '', this.extras[slot][last] ?? '') < 0;
  }

  /** Positive if the point beats the one chosen so far. */
  private rank(slot: number, value: Scalar, time: Timestamp): number {
    const chosen = this.values[slot];
    if (chosen === undefined) return 1;
    const higher = compareScalars(value, chosen);
    const later = time > this.times[slot] ? 1 : time < this.times[slot] ? -1 : 0;
    switch (this.options.name) {
      case 'min':
        return -higher || -later;
      case 'max':
        return higher || -later;
      case 'first':
        return -later || (this.options.type === 'boolean' ? -higher : higher);
      case 'last':
        return later || higher;
    }
  }
}

/** The first row that has the highest, or lowest, value. */
function extremeRow(values: Values, from: number, to: number, highest: boolean): number {
  if (values instanceof Float64Array) return extremeFloatRow(values, from, to, highest ? 1 : -1);
  let best = from;
  for (let row = from + 1; row < to; row++)
    if (highest ? values[row] > values[best] : values[row] < values[best]) best = row;
  return best;
}

function extremeFloatRow(values: Float64Array, from: number, to: number, sign: number): number {
  let best = from;
  let extreme = sign * values[from];
  for (let row = from + 1; row < to; row++) {
    if (sign * values[row] > extreme) {
      extreme = sign * values[row];
      best = row;
    }
  }
  return best;
}
