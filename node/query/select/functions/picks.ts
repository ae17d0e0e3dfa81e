import type { Random } from '../../../../shared/host/random.ts';
import type { Rows } from '../frames/frame.ts';
import { compareScalars } from '../frames/scalar.ts';
import { valueAt } from '../frames/vector.ts';
import type { Holding } from '../meter.ts';
import { pointAt, type Reduced, type Reducer } from './reducer.ts';

type Point = Required<Reduced>;

function sizeOfPoint(rows: Rows): number {
  return 128 + 32 * rows.columns.length;
}

function inStreamOrder(points: Point[], descending: boolean): Point[] {
  return points.sort((a, b) => (descending ? compareScalars(b.time, a.time) : compareScalars(a.time, b.time)));
}

/** `top` and `bottom`: the points with the most extreme values, and of equal values the earliest. */
export class Extremes implements Reducer {
  private points: Point[] = [];
  /** The worst point that is still in, once there have been enough. */
  private threshold: Point | undefined;

  constructor(
    private readonly holding: Holding,
    private readonly count: number,
    private readonly sign: 1 | -1,
    private readonly descending: boolean,
  ) {}

  add(rows: Rows): void {
    const { values } = rows.columns[0];
    for (let row = 0; row < values.length; row++) {
      const { threshold } = this;
      if (threshold === undefined) this.holding.add(sizeOfPoint(rows));
      else {
        const better = this.sign * compareScalars(valueAt(values, row), threshold.value);
        if (better < 0 || (better === 0 && rows.times[row] >= threshold.time)) continue;
      }
      if (this.points.push(pointAt(rows, row)) >= 2 * this.count) this.keepBest();
    }
  }

  finish(): Reduced[] {
    this.keepBest();
    return inStreamOrder(this.points, this.descending);
  }

  private keepBest(): void {
    this.points = this.points
      .sort((a, b) => this.sign * compareScalars(b.value, a.value) || compareScalars(a.time, b.time))
      .slice(0, this.count);
    this.threshold = this.points[this.count - 1];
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

  finish(): Reduced[] {
    return inStreamOrder(this.points, this.descending);
  }
}
