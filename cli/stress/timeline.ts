import { floorTime, MAX_TIME, type Timestamp } from '../../shared/time/range.ts';
import { Text, writeDigits, writeInteger } from './spell.ts';

const BILLION = 1_000_000_000;

/** Evenly spaced timestamps, cut to a unit. It steps through them in plain numbers, since a bigint is an allocation. */
export class Timeline {
  private readonly step: Reading;
  private now: Reading = { billions: 0, units: 0, restNs: 0 };
  private readonly unitNumberNs: number;
  private round = 0;

  constructor(
    private readonly start: Timestamp,
    private readonly intervalNs: bigint,
    private readonly unitNs: bigint,
  ) {
    this.step = this.readingOf(intervalNs);
    this.unitNumberNs = Number(unitNs);
  }

  timeOf(round: number): Timestamp {
    return floorTime(this.start + BigInt(round) * this.intervalNs, this.unitNs);
  }

  reaches(round: number): boolean {
    return this.timeOf(round) <= MAX_TIME;
  }

  seek(round: number): void {
    this.round = round;
    this.now = this.readingOf(this.start + BigInt(round) * this.intervalNs);
  }

  advance(): void {
    const { now, step } = this;
    this.round++;
    now.restNs += step.restNs;
    const carriedUnit = now.restNs >= this.unitNumberNs ? 1 : 0;
    now.restNs -= carriedUnit * this.unitNumberNs;
    now.units += step.units + carriedUnit;
    const carriedBillion = now.units >= BILLION ? 1 : 0;
    now.units -= carriedBillion * BILLION;
    now.billions += step.billions + carriedBillion;
  }

  write(target: DataView, at: number): number {
    const { billions, units } = this.now;
    if (billions > 0) return writeDigits(target, writeInteger(target, at, billions), units | 0, 9);
    const whole = billions * BILLION + units;
    if (billions * BILLION > Number.MIN_SAFE_INTEGER) return writeInteger(target, at, whole);
    // Only nanoseconds and microseconds well before 1970 come here.
    return new Text(String(this.timeOf(this.round) / this.unitNs)).write(target, at);
  }

  private readingOf(timeNs: bigint): Reading {
    const { unitNs } = this;
    const billionsNs = floorTime(timeNs, unitNs * BigInt(BILLION));
    return {
      billions: Number(billionsNs / unitNs / BigInt(BILLION)),
      units: Number((timeNs - billionsNs) / unitNs),
      restNs: Number((timeNs - billionsNs) % unitNs),
    };
  }
}

/** A time as billions of units, further units, and further nanoseconds. Only the first can be negative. */
interface Reading {
  billions: number;
  units: number;
  restNs: number;
}
