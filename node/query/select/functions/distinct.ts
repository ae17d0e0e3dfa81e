import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Rows } from '../frames/frame.ts';
import { compareScalars, type Scalar } from '../frames/scalar.ts';
import { valueAt } from '../frames/vector.ts';
import type { Holding, Work } from '../meter.ts';
import type { Reduced, Reducer } from './reducer.ts';

const BYTES_PER_VALUE = 160;
const VALUES_PER_STEP = 1 << 14;

function sizeOfValue(value: Scalar): number {
  return BYTES_PER_VALUE + (typeof value === 'string' ? value.length : 0);
}

interface Sighting {
  readonly value: Scalar;
  readonly time: Timestamp;
}

/** Each value once, by the time at which it was first met and then by value. */
export class Distinct implements Reducer {
  private readonly seen = new Set<Scalar>();
  private readonly sightings: Sighting[] = [];

  constructor(private readonly holding: Holding) {}

  add({ times, columns: [{ values }] }: Rows): void {
    for (let row = 0; row < values.length; row++) {
      const value = valueAt(values, row);
      if (this.seen.has(value)) continue;
      this.holding.add(sizeOfValue(value));
      this.seen.add(value);
      this.sightings.push({ value, time: times[row] });
    }
  }

  /** The sightings are in order of time already, one way or the other, so only ties need sorting. */
  *finish(): Work<Reduced[]> {
    const { sightings } = this;
    if (sightings[0].time > sightings[sightings.length - 1].time) sightings.reverse();
    for (let from = 0, to = 0, unpaused = 0; from < sightings.length; from = to) {
      while (to < sightings.length && sightings[to].time === sightings[from].time) to++;
      if (to - from > 1) {
        const tied = sightings.slice(from, to).sort((a, b) => compareScalars(a.value, b.value));
        for (const [i, sighting] of tied.entries()) sightings[from + i] = sighting;
      }
      if (to - unpaused < VALUES_PER_STEP) continue;
      unpaused = to;
      yield;
    }
    return sightings;
  }
}

export class CountDistinct implements Reducer {
  private readonly seen = new Set<Scalar>();

  constructor(private readonly holding: Holding) {}

  add({ columns: [{ values }] }: Rows): void {
    for (let row = 0; row < values.length; row++) {
      const value = valueAt(values, row);
      if (this.seen.size < this.seen.add(value).size) this.holding.add(sizeOfValue(value) / 2);
    }
  }

  finish(): Reduced[] {
    return [{ value: this.seen.size }];
  }
}

interface Tally {
  readonly value: Scalar;
  readonly firstTime: Timestamp;
  lastTime: Timestamp;
  count: number;
}

/**
 * The most frequent value. Ties go as in InfluxDB: to `true`; to the lowest value if none repeats; else, going up
 * through the values, to each that appeared before the last appearance of the one in the lead.
 */
export class Mode implements Reducer {
  private readonly tallies = new Map<Scalar, Tally>();
  private highestCount = 0;
  private lowest: Scalar | undefined;

  constructor(
    private readonly holding: Holding,
    private readonly type: FieldType,
  ) {}

  add({ times, columns: [{ values }] }: Rows): void {
    for (let row = 0; row < values.length; row++) {
      const tally = this.tallyOf(valueAt(values, row), times[row]);
      tally.lastTime = times[row];
      this.highestCount = Math.max(this.highestCount, ++tally.count);
    }
  }

  finish(): Reduced[] {
    if (this.type === 'boolean') return [{ value: Number(this.tallies.get(1)?.count === this.highestCount) }];
    if (this.highestCount === 1 && this.lowest !== undefined) return [{ value: this.lowest }];
    const tied = [...this.tallies.values()].filter((tally) => tally.count === this.highestCount);
    const winner = tied
      .sort((a, b) => compareScalars(a.value, b.value))
      .reduce((leader, tally) => (tally.firstTime <= leader.lastTime ? tally : leader));
    return [{ value: winner.value }];
  }

  private tallyOf(value: Scalar, time: Timestamp): Tally {
    let tally = this.tallies.get(value);
    if (tally === undefined) {
      this.holding.add(sizeOfValue(value));
      tally = { value, firstTime: time, lastTime: time, count: 0 };
      this.tallies.set(value, tally);
      if (this.lowest === undefined || compareScalars(value, this.lowest) < 0) this.lowest = value;
    }
    return tally;
  }
}
