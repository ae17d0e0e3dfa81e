import type { FieldType, Values } from '../../../../shared/values.ts';
import { type Rows, sizeOfRows } from '../frames/frame.ts';
import { type Numeric, type Scalar, subtract } from '../frames/scalar.ts';
import { allocate, isWide, sizeOfVector, toFloats, type Vector, valueAt } from '../frames/vector.ts';
import type { Holding, Work } from '../meter.ts';
import { pointAt, type Reduced, type Reducer } from './reducer.ts';

type Numbers = Float64Array | BigInt64Array | BigUint64Array;

const VALUES_PER_STEP = 1 << 17;

export class Spread implements Reducer {
  private lowest: Numeric = Number.POSITIVE_INFINITY;
  private highest: Numeric = Number.NEGATIVE_INFINITY;

  constructor(private readonly type: FieldType) {}

  add({ columns: [{ values }] }: Rows): void {
    for (let row = 0; row < values.length; row++) {
      const value = valueAt(values, row) as Numeric;
      if (value < this.lowest) this.lowest = value;
      if (value > this.highest) this.highest = value;
    }
  }

  finish(): Reduced[] {
    return [{ value: subtract(this.type, this.highest, this.lowest) }];
  }
}

/** Keeps the values of a window, without their times. */
abstract class Collector {
  protected readonly parts: Vector[] = [];
  protected count = 0;

  constructor(protected readonly holding: Holding) {}

  add({ columns: [vector] }: Rows): void {
    this.holding.add(sizeOfVector(vector));
    this.parts.push(vector);
    this.count += vector.values.length;
  }

  /** A copy of all values, to be rearranged. */
  protected *gather(): Work<Numbers> {
    const wide = this.parts.some((part) => isWide(part.values));
    this.holding.add(8 * this.count);
    const all = allocate(this.parts[0].type, this.count, wide) as Numbers;
    let at = 0;
    for (const { values } of this.parts) {
      if (all instanceof Float64Array) all.set(values as Float64Array, at);
      else for (let row = 0; row < values.length; row++) all[at + row] = BigInt(values[row]);
      at += values.length;
      if (this.parts.length > 1) yield;
    }
    return all;
  }
}

/** The sample standard deviation, which is NaN for one point. */
export class StandardDeviation extends Collector implements Reducer {
  *finish(): Work<Reduced[]> {
    let mean = 0;
    let seen = 0;
    for (const { values } of this.parts) {
      mean = runningMean(mean, seen, toFloats(values));
      seen += values.length;
      yield;
    }
    let squares = 0;
    for (const { values } of this.parts) {
      squares = addSquares(squares, mean, toFloats(values));
      yield;
    }
    return [{ value: Math.sqrt(squares / (this.count - 1)) }];
  }
}

function runningMean(soFar: number, seen: number, values: Float64Array): number {
  let mean = soFar;
  for (let row = 0; row < values.length; row++) mean += (values[row] - mean) / (seen + row + 1);
  return mean;
}

function addSquares(soFar: number, mean: number, values: Float64Array): number {
  let sum = soFar;
  for (let row = 0; row < values.length; row++) sum += (values[row] - mean) * (values[row] - mean);
  return sum;
}

export class Median extends Collector implements Reducer {
  *finish(): Work<Reduced[]> {
    const values = yield* this.gather();
    const middle = this.count >> 1;
    const high = yield* selectNth(values, middle);
    if (this.count % 2 === 1) return [{ value: Number(high) }];
    const low = yield* selectNth(values.subarray(0, middle), middle - 1);
    const gap = typeof high === 'bigint' ? Number(high - BigInt(low)) : high - Number(low);
    return [{ value: Number(low) + gap / 2 }];
  }
}

/** The point of the nearest rank. Points of equal value rank in the order that they came. */
export class Percentile extends Collector implements Reducer {
  private readonly batches: Rows[] = [];

  constructor(
    holding: Holding,
    private readonly percent: number,
    private readonly locates: boolean,
  ) {
    super(holding);
  }

  override add(rows: Rows): void {
    super.add(rows);
    if (!this.locates) return;
    this.holding.add(sizeOfRows(rows) - sizeOfVector(rows.columns[0]));
    this.batches.push(rows);
  }

  *finish(): Work<Reduced[]> {
    const rank = Math.floor((this.count * this.percent) / 100 + 0.5) - 1;
    if (rank < 0 || rank >= this.count) return [];
    const all = yield* this.gather();
    yield* selectNth(all, rank);
    const value = valueAt(all, rank);
    let equalsBefore = 0;
    for (let at = 0; at < rank && this.locates; at += VALUES_PER_STEP) {
      equalsBefore += rowsWith(all.subarray(at, Math.min(rank, at + VALUES_PER_STEP)), value).length;
      yield;
    }
    for (const rows of this.batches) {
      const equals = rowsWith(rows.columns[0].values, value);
      if (equalsBefore < equals.length) return [pointAt(rows, equals[equalsBefore])];
      equalsBefore -= equals.length;
      yield;
    }
    return [{ value }];
  }
}

function rowsWith(values: Values, value: Scalar): number[] {
  const rows: number[] = [];
  for (let row = 0; row < values.length; row++) if (valueAt(values, row) === value) rows.push(row);
  return rows;
}

/** Quickselect: leaves the value of the given rank in its place, with none greater before it, and returns it. */
function* selectNth(values: Numbers, rank: number): Work<Numeric> {
  let low = 0;
  let high = values.length - 1;
  // A fixed pseudo-random sequence of pivots, so that no ordinary pattern in the data is a worst case.
  for (let seed = 1; low < high; seed = (seed * 48271) % 0x7fffffff) {
    const pivot = values[low + ((seed + (values.length >> 1)) % (high - low + 1))];
    const scan = { left: low, right: high };
    while (partition(values, pivot, scan)) yield;
    if (rank <= scan.right) high = scan.right;
    else if (rank >= scan.left) low = scan.left;
    else break;
  }
  return values[rank];
}

/** One step of Hoare's partition. Returns whether there is more to do. */
function partition(values: Numbers, pivot: Numeric, scan: { left: number; right: number }): boolean {
  let { left, right } = scan;
  for (let steps = VALUES_PER_STEP; steps > 0; steps--) {
    if (left > right) break;
    if (values[left] < pivot) left++;
    else if (values[right] > pivot) right--;
    else {
      const swapped = values[left];
      values[left++] = values[right];
      values[right--] = swapped;
    }
  }
  scan.left = left;
  scan.right = right;
  return left <= right;
}
