import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import { type Rows, RowsBuilder } from '../frames/frame.ts';
import { add, type Numeric, type Scalar, subtract, wrap } from '../frames/scalar.ts';
import { scalarAt } from '../frames/vector.ts';
import { Holding, type Meter } from '../meter.ts';
import type { Stage, StageOutput } from '../operators/stage.ts';

/** Roughly: two floats, or one wide integer. */
const BYTES_PER_KEPT_POINT = 16;

/** Takes the points of one group in turn, and gives a value for each or none. */
export type Transform<Value extends Scalar = Numeric> = (value: Value, time: Timestamp) => Scalar | undefined;

/** Runs a transform over the points that are not null. */
export class TransformStage<Value extends Scalar> implements Stage {
  private readonly builder: RowsBuilder;

  constructor(
    private readonly transform: Transform<Value>,
    type: FieldType,
  ) {
    this.builder = new RowsBuilder([type]);
  }

  push({ times, columns: [vector] }: Rows): StageOutput {
    for (let row = 0; row < times.length; row++) {
      const value = scalarAt(vector, row);
      if (value === undefined) continue;
      const time = times[row];
      const result = this.transform(value as Value, time);
      if (result !== undefined) this.builder.push(time, result);
    }
    return [this.builder.take()];
  }
}

/** Runs a transform that keeps the last `size` points, and charges them to the query. */
export class MovingWindowStage extends TransformStage<Numeric> {
  private readonly holding: Holding;
  private roomLeft: number;

  constructor(transform: Transform, size: number, meter: Meter) {
    super(transform, 'float');
    this.holding = new Holding(meter);
    this.roomLeft = size;
  }

  override push(rows: Rows): StageOutput {
    const kept = Math.min(this.roomLeft, rows.times.length);
    this.roomLeft -= kept;
    if (kept > 0) this.holding.add(BYTES_PER_KEPT_POINT * kept);
    return super.push(rows);
  }

  finish(): StageOutput {
    this.holding.clear();
    return [];
  }
}

/** Compares each point with the one before. Of several points at one time, only the first counts. */
function successive(change: (from: Numeric, to: Numeric, elapsedNs: number) => Numeric | undefined): Transform {
  let previousValue: Numeric | undefined;
  let previousTime: Timestamp | undefined;
  return (value, time) => {
    if (time === previousTime) return undefined;
    const result =
      previousValue === undefined || previousTime === undefined
        ? undefined
        : change(previousValue, value, Math.abs(Number(time - previousTime)));
    previousValue = value;
    previousTime = time;
    return result;
  };
}

export function derivative(type: FieldType, unitNs: bigint, nonNegative: boolean): Transform {
  return successive((from, to, elapsedNs) => {
    const rise = type === 'unsigned' ? Number(BigInt(to) - BigInt(from)) : Number(subtract(type, to, from));
    return nonNegative && rise < 0 ? undefined : rise / (elapsedNs / Number(unitNs));
  });
}

export function difference(type: FieldType, nonNegative: boolean): Transform {
  return successive((from, to) => {
    const rise = subtract(type, to, from);
    return nonNegative && (type === 'unsigned' ? to < from : rise < 0) ? undefined : rise;
  });
}

export function elapsed(unitNs: bigint): Transform<Scalar> {
  let previousTime: Timestamp | undefined;
  return (_value, time) => {
    const result = previousTime === undefined ? undefined : wrap('integer', (time - previousTime) / unitNs);
    previousTime = time;
    return result;
  };
}

export function cumulativeSum(type: FieldType): Transform {
  let sum: Numeric = 0;
  return (value) => {
    sum = add(type, sum, value);
    return sum;
  };
}

export function movingAverage(type: FieldType, size: number): Transform {
  const ring: Numeric[] = [];
  let seen = 0;
  let sum: Numeric = 0;
  return (value) => {
    const place = seen++ % size;
    if (seen > size) sum = subtract(type, sum, ring[place]);
    ring[place] = value;
    sum = add(type, sum, value);
    return seen < size ? undefined : Number(sum) / size;
  };
}
