import type { Random } from '../../../../shared/host/random.ts';
import type { Rows } from '../frames/frame.ts';
import { sortInSteps } from '../frames/order.ts';
import { compareScalars } from '../frames/scalar.ts';
import { valueAt } from '../frames/vector.ts';
import type { Holding, Work } from '../meter.ts';
import { pointAt, type Reduced, type Reducer } from './reducer.ts';

type Point = Required<Reduced>;

function sizeOfPoint(rows: Rows): number {
  return 128 + 32 * rows.columns.length;
}

function compareTimes(a: Point, b: Point, descending: boolean): number {
  return descending ? compareScalars(b.time, a.time) : compareScalars(a.time, b.time);
}

/**
 * `top` and `bottom`: the points with the most extreme values, and of equal values the earliest. Which of two points
 * with the same value and time survives follows from the binary heap, as it does in InfluxDB.
 */
export class Extremes implements Reducer {
  /** The worst point is at the root. */
  private readonly heap: Point[] = [];

  constructor(
    private readonly holding: Holding,
    private readonly count: number,
    private readonly sign: 1 | -1,
    private readonly descending: boolean,
  ) {}

  add(rows: Rows): void {
    const { heap } = this;
    const { values } = rows.columns[0];
    for (let row = 0; row < values.length; row++) {
      if (heap.length < this.count) {
        this.holding.add(sizeOfPoint(rows));
        this.siftUp(heap.push(pointAt(rows, row)) - 1);
        continue;
      }
      const better = this.sign * compareScalars(valueAt(values, row), heap[0].value);
      if (better < 0 || (better === 0 && rows.times[row] >= heap[0].time)) continue;
      heap[0] = pointAt(rows, row);
      this.siftDown(0);
    }
  }

  finish(): Work<Reduced[]> {
    return sortInSteps(this.heap, (a, b) => compareTimes(a, b, this.descending) || this.rank(b, a));
  }

  /** Positive if `a` is the better. */
  private rank(a: Point, b: Point): number {
    return this.sign * compareScalars(a.value, b.value) || compareScalars(b.time, a.time);
  }

  private siftUp(place: number): void {
    const parent = (place - 1) >> 1;
    if (place > 0 && this.swapIfWorse(place, parent)) this.siftUp(parent);
  }

  private siftDown(place: number): void {
    const { heap } = this;
    const left = 2 * place + 1;
    const child = left + 1 < heap.length && this.rank(heap[left + 1], heap[left]) < 0 ? left + 1 : left;
    if (child < heap.length && this.swapIfWorse(child, place)) this.siftDown(child);
  }

  private swapIfWorse(child: number, parent: number): boolean {
    const { heap } = this;
    if (this.rank(heap[child], heap[parent]) >= 0) return false;
    [heap[child], heap[parent]] = [heap[parent], heap[child]];
    return true;
  }
}

/** A uniform random choice of points, by reservoir sampling. */
export class Sample implements Reducer {
  private readonly points: Point[] = [];
  private seen = 0;

  constructor(
    private readonly holding: Holding,
    private readonly count: number,
    private readonly random: Random,
    private readonly descending: boolean,
  ) {}

  add(rows: Rows): void {
    for (let row = 0; row < rows.times.length; row++) {
      const filling = this.seen++ < this.count;
      if (filling) this.holding.add(sizeOfPoint(rows));
      const place = filling ? this.points.length : Math.floor(this.random.fraction() * this.seen);
      if (place < this.count) this.points[place] = pointAt(rows, row);
    }
  }

  finish(): Work<Reduced[]> {
    return sortInSteps(this.points, (a, b) => compareTimes(a, b, this.descending));
  }
}
