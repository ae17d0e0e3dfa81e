import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType, Values } from '../../../../shared/values.ts';
import type { Block } from '../../../storage/reader.ts';
import { newFloats } from '../frames/allocate.ts';
import { add, type Numeric } from '../frames/scalar.ts';
import { scalarAt, toFloats, type Vector, valueAt, vectorOf } from '../frames/vector.ts';

/** Values that are not null, in ascending time, with the columns that a selector carries. */
export interface Points {
  readonly times: BigInt64Array;
  readonly values: Values;
  readonly extras: readonly Vector[];
}

/**
 * Computes one function for many windows at once, from points in any order. Each window has a numbered slot.
 * Its state is a few columns, the first of which is null for a window with no points; states can be merged.
 */
export interface Accumulator {
  add(slot: number, points: Points, from: number, to: number): void;
  /** Takes a block that lies inside one window without decoding it, if it can. */
  addBlock(slot: number, block: Block): boolean;
  merge(slot: number, state: readonly Vector[], row: number): void;
  state(slots: readonly number[]): Vector[];
  /** The time of the point that a selector has chosen so far. */
  chosenTime?(slot: number): Timestamp | undefined;
}

/** A number for each slot, which is 0 until something is added. */
class Totals {
  private totals = newFloats(16);

  add(slot: number, amount: number): void {
    if (slot >= this.totals.length) {
      const larger = newFloats(4 * slot);
      larger.set(this.totals);
      this.totals = larger;
    }
    this.totals[slot] += amount;
  }

  pick(slots: readonly number[]): Float64Array {
    const picked = newFloats(slots.length);
    for (let i = 0; i < slots.length; i++) if (slots[i] < this.totals.length) picked[i] = this.totals[slots[i]];
    return picked;
  }
}

function whereNotZero(counts: Float64Array): Uint8Array | undefined {
  return counts.includes(0) ? Uint8Array.from(counts, Math.sign) : undefined;
}

/** State: the count. */
export class Count implements Accumulator {
  private readonly counts = new Totals();

  add(slot: number, _points: Points, from: number, to: number): void {
    this.counts.add(slot, to - from);
  }

  addBlock(slot: number, block: Block): boolean {
    this.counts.add(slot, block.count);
    return true;
  }

  merge(slot: number, [counts]: readonly Vector[], row: number): void {
    this.counts.add(slot, Number(counts.values[row]));
  }

  state(slots: readonly number[]): Vector[] {
    const values = this.counts.pick(slots);
    return [{ type: 'integer', values, present: whereNotZero(values) }];
  }
}

/** State: the sum as a float, then the count. */
export class Mean implements Accumulator {
  private readonly sums = new Totals();
  private readonly counts = new Totals();

  add(slot: number, { values }: Points, from: number, to: number): void {
    const sum =
      values instanceof Float64Array ? sumOf(values, from, to) : sumOf(toFloats(values.slice(from, to)), 0, to - from);
    this.include(slot, sum, to - from);
  }

  addBlock(slot: number, { summary, count }: Block): boolean {
    if (summary !== undefined) this.include(slot, summary.sum, count);
    return summary !== undefined;
  }

  merge(slot: number, [sums, counts]: readonly Vector[], row: number): void {
    this.include(slot, Number(sums.values[row]), Number(counts.values[row]));
  }

  state(slots: readonly number[]): Vector[] {
    const counts = this.counts.pick(slots);
    return [
      { type: 'float', values: this.sums.pick(slots), present: whereNotZero(counts) },
      { type: 'integer', values: counts },
    ];
  }

  private include(slot: number, sum: number, count: number): void {
    this.sums.add(slot, sum);
    this.counts.add(slot, count);
  }
}

/** State: the sum, which for integers is exact and wraps around. */
export class Sum implements Accumulator {
  private readonly sums: (Numeric | undefined)[] = [];

  constructor(private readonly type: FieldType) {}

  add(slot: number, { values }: Points, from: number, to: number): void {
    if (values instanceof Float64Array && (this.type === 'float' || addsExactly(values, from, to))) {
      this.include(slot, sumOf(values, from, to));
    } else {
      for (let row = from; row < to; row++) this.include(slot, valueAt(values, row) as Numeric);
    }
  }

  addBlock(slot: number, { summary }: Block): boolean {
    if (summary !== undefined) this.include(slot, summary.sum);
    return summary !== undefined;
  }

  merge(slot: number, [sums]: readonly Vector[], row: number): void {
    this.include(slot, scalarAt(sums, row) as Numeric);
  }

  state(slots: readonly number[]): Vector[] {
    return [
      vectorOf(
        this.type,
        slots.map((slot) => this.sums[slot]),
      ),
    ];
  }

  private include(slot: number, amount: Numeric): void {
    this.sums[slot] = add(this.type, this.sums[slot] ?? 0, amount);
  }
}

function sumOf(values: Float64Array, from: number, to: number): number {
  let sum = 0;
  for (let row = from; row < to; row++) sum += values[row];
  return sum;
}

function addsExactly(integers: Float64Array, from: number, to: number): boolean {
  let magnitude = 0;
  for (let row = from; row < to; row++) magnitude += Math.abs(integers[row]);
  return magnitude <= Number.MAX_SAFE_INTEGER;
}
