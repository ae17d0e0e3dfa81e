import { MIN_TIME, type TimeRange, type Timestamp } from '../../../../shared/time/range.ts';
import { type Rows, RowsBuilder } from '../frames/frame.ts';
import { toFloats } from '../frames/vector.ts';
import type { Stage, StageOutput } from '../operators/stage.ts';
import { type Interval, windowAt } from '../windows.ts';

export interface IntegralPlan {
  readonly unitNs: bigint;
  readonly interval: Interval | undefined;
  readonly range: TimeRange;
  readonly descending: boolean;
  /** InfluxDB treats integers differently in two ways, which are marked below. */
  readonly integers: boolean;
}

/** The area under the straight lines between points, cut at the edges of windows. */
export class IntegralStage implements Stage {
  private readonly builder = new RowsBuilder(['float']);
  private time: Timestamp | undefined;
  private value = 0;
  private area = 0;
  /** Where the stream entered the current window, which is the time of its row, and where it will leave. */
  private entry = 0n;
  private exit: Timestamp | undefined;

  constructor(private readonly plan: IntegralPlan) {}

  push({ times, columns }: Rows): StageOutput {
    const values = toFloats(columns[0].values);
    for (let row = 0; row < times.length; row++) {
      const time = times[row];
      if (this.time === undefined) this.enter(time);
      else if (time !== this.time) this.extend(this.time, time, values[row]);
      this.time = time;
      this.value = values[row];
    }
    return [this.builder.take()];
  }

  finish(): StageOutput {
    if (this.time !== this.entry) this.builder.push(this.entry, this.area);
    return [this.builder.take()];
  }

  private enter(time: Timestamp): void {
    const { interval, range, descending, integers } = this.plan;
    // First difference: with no interval, the row of floats stands at the epoch rather than at the edge of the range.
    if (interval === undefined && !integers) return;
    const { start, end } = interval === undefined ? range : windowAt(interval, time);
    const entry = descending ? end : start;
    this.entry = entry === MIN_TIME ? 0n : entry;
    this.exit = descending ? start : end;
  }

  private extend(previousTime: Timestamp, time: Timestamp, value: number): void {
    const { exit } = this;
    let [fromTime, fromValue, toValue] = [previousTime, this.value, value];
    if (exit !== undefined && (this.plan.descending ? time <= exit : time >= exit)) {
      if (fromTime !== exit) {
        const atExit = ((value - fromValue) / Number(time - fromTime)) * Number(exit - fromTime) + fromValue;
        this.addArea(fromValue, atExit, exit - fromTime);
        fromTime = exit;
        // Second difference: for integers the value at the edge replaces the later end of the line, not the earlier.
        if (this.plan.integers) toValue = atExit;
        else fromValue = atExit;
      }
      this.builder.push(this.entry, this.area);
      this.area = 0;
      this.enter(time);
    }
    this.addArea(fromValue, toValue, time - fromTime);
  }

  private addArea(fromValue: number, toValue: number, elapsedNs: bigint): void {
    this.area += 0.5 * (toValue + fromValue) * (Number(elapsedNs) / Number(this.plan.unitNs));
  }
}
