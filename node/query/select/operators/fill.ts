import { MIN_TIME, type TimeRange, type Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Fill } from '../../../influxql/ast.ts';
import { FRAME_ROWS, precedes, type Rows, RowsBuilder } from '../frames/frame.ts';
import { convert, isNumericType, type Numeric, type Scalar, subtract } from '../frames/scalar.ts';
import { scalarAt } from '../frames/vector.ts';
import type { Meter } from '../meter.ts';
import { absorbsShift, countWindows, type Interval, windowAt, zoneOffsetNs } from '../windows.ts';
import type { Stage, StageOutput } from './stage.ts';

export interface FillPlan {
  readonly fill: Fill;
  readonly interval: Interval;
  readonly descending: boolean;
  /** The starts of the earliest and latest windows. With no lower bound on time, the data sets the earliest. */
  readonly earliest: Timestamp | undefined;
  readonly latest: Timestamp;
  /** No more rows than this are wanted of a group; 0 for all. */
  readonly rowsNeeded: number;
  /** Of the filled column, then of those that a selector carries. */
  readonly types: readonly FieldType[];
}

export function windowBounds(interval: Interval, range: TimeRange): Pick<FillPlan, 'earliest' | 'latest'> {
  return {
    earliest: range.start === MIN_TIME ? undefined : windowAt(interval, range.start).start,
    latest: windowAt(interval, range.end - 1n).start,
  };
}

interface Point {
  readonly time: Timestamp;
  readonly value: Scalar | undefined;
}

/** Gives one function's results a row for every window. */
export class FillStage implements Stage {
  private readonly builder: RowsBuilder;
  private readonly stepNs: bigint;
  private started = false;
  private first = 0n;
  /** The start of the window that is due next. */
  private time = 0n;
  private zoneOffsetNs = 0n;
  private previous: Point | undefined;
  private rowsLeft: number;

  constructor(
    private readonly plan: FillPlan,
    private readonly meter: Meter,
  ) {
    this.builder = new RowsBuilder(plan.types);
    this.stepNs = plan.descending ? -plan.interval.durationNs : plan.interval.durationNs;
    this.rowsLeft = plan.rowsNeeded || Number.POSITIVE_INFINITY;
  }

  push(rows: Rows): StageOutput {
    const { times } = rows;
    if (!this.started) this.start(times[0]);
    const last = times.length - 1;
    if (!this.isGapless(times)) return this.fillBetween(rows);
    this.previous = { time: times[last], value: scalarAt(rows.columns[0], last) };
    this.time = times[last] + this.stepNs;
    this.rowsLeft -= times.length;
    return [rows];
  }

  finish(): StageOutput {
    const { descending, earliest, latest } = this.plan;
    const end = descending ? earliest : latest;
    return end === undefined || precedes(end, this.time, descending) ? [] : this.fillThrough(end);
  }

  private *fillThrough(end: Timestamp): StageOutput {
    yield* this.fillUntil(this.plan.descending ? end - 1n : end + 1n, undefined);
    yield this.builder.take();
  }

  private start(firstTime: Timestamp): void {
    const { descending, earliest, latest, interval } = this.plan;
    this.started = true;
    this.first = descending ? latest : (earliest ?? firstTime);
    this.time = this.first;
    if (interval.timeZone !== undefined) this.zoneOffsetNs = zoneOffsetNs(interval.timeZone, this.time);
    this.checkSize(descending ? (earliest ?? firstTime) : latest);
  }

  /** Refuses to make up more rows than anyone could take, before making any. */
  private checkSize(last: Timestamp): void {
    const { descending, interval, rowsNeeded, types } = this.plan;
    const [start, end] = descending ? [last, this.first] : [this.first, last];
    const windows = countWindows(interval, { start, end: end + 1n });
    if (this.plan.earliest === undefined) this.meter.check('max-select-buckets', windows);
    const rows = rowsNeeded > 0 && rowsNeeded < windows ? BigInt(rowsNeeded) : windows;
    this.meter.check('max-select-memory', rows * BigInt(8 + 8 * types.length));
  }

  private isGapless(times: BigInt64Array): boolean {
    if (this.plan.interval.timeZone !== undefined || times[0] !== this.time) return false;
    return times[times.length - 1] === this.time + BigInt(times.length - 1) * this.stepNs;
  }

  private *fillBetween({ times, columns }: Rows): StageOutput {
    const [values, ...extras] = columns;
    if (this.plan.descending && this.plan.earliest === undefined) this.checkSize(times[times.length - 1]);
    for (let row = 0; row < times.length && this.rowsLeft > 0; row++) {
      const point = { time: times[row], value: scalarAt(values, row) };
      if (point.time !== this.time) yield* this.fillUntil(point.time, point);
      this.builder.push(
        point.time,
        point.value,
        extras.map((extra) => scalarAt(extra, row)),
      );
      this.previous = point;
      this.advance();
    }
    yield this.builder.take();
  }

  private *fillUntil(end: Timestamp, next: Point | undefined): StageOutput {
    while (this.rowsLeft > 0 && precedes(this.time, end, this.plan.descending)) {
      this.builder.push(this.time, this.madeUpValue(next));
      this.advance();
      if (this.builder.length >= FRAME_ROWS) yield this.builder.take();
    }
  }

  private advance(): void {
    this.rowsLeft--;
    this.time += this.stepNs;
    const { timeZone, durationNs } = this.plan.interval;
    if (timeZone === undefined) return;
    const offset = zoneOffsetNs(timeZone, this.time - 1n);
    if (absorbsShift(durationNs, this.zoneOffsetNs - offset)) this.time += this.zoneOffsetNs - offset;
    this.zoneOffsetNs = offset;
  }

  private madeUpValue(next: Point | undefined): Scalar | undefined {
    const { fill, types } = this.plan;
    const [type] = types;
    if (fill.kind === 'value') return isNumericType(type) ? convert(type, fill.value) : type === 'string' ? '' : 0;
    if (fill.kind === 'previous') return this.previous?.value;
    if (fill.kind !== 'linear' || this.previous === undefined || next === undefined) return undefined;
    if (!isNumericType(type)) return undefined;
    const ordinal = (time: Timestamp): bigint => time / this.plan.interval.durationNs;
    const from = this.previous.value as Numeric;
    const rise = Number(subtract(type === 'float' ? type : 'integer', next.value as Numeric, from));
    const slope = rise / Number(ordinal(next.time) - ordinal(this.previous.time));
    return convert(type, slope * Number(ordinal(this.time) - ordinal(this.previous.time)) + Number(from));
  }
}
