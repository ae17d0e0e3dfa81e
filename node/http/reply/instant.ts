import type { Timestamp } from '../../../shared/time/range.ts';
import type { ReplyBuffer } from './buffer.ts';

const NANOS_PER_SECOND = 1e9;
const SECONDS_PER_DAY = 86_400;

/** A unit of `epoch`: a count of whole seconds, or a number of decimal places of one. */
export interface EpochUnit {
  readonly seconds: number;
  readonly decimals: number;
}

export const NANOSECONDS: EpochUnit = { seconds: 1, decimals: 9 };

const EPOCH_UNITS: ReadonlyMap<string, EpochUnit> = new Map([
  ['u', { seconds: 1, decimals: 6 }],
  ['ms', { seconds: 1, decimals: 3 }],
  ['s', { seconds: 1, decimals: 0 }],
  ['m', { seconds: 60, decimals: 0 }],
  ['h', { seconds: 3600, decimals: 0 }],
]);

const POWERS_OF_TEN: readonly number[] = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/** Undefined for no `epoch`. As in InfluxDB, any unknown name means nanoseconds. */
export function parseEpochUnit(name: string): EpochUnit | undefined {
  return name === '' ? undefined : (EPOCH_UNITS.get(name) ?? NANOSECONDS);
}

/** A reusable holder of one time as seconds and nanoseconds, so that printing a column needs no BigInt. */
export class Instant {
  /** Rounded towards the past. */
  seconds = 0;
  nanos = 0;
  private day = Number.NaN;
  private dayText = '';

  /** Takes the int64 at `row` of a column that is seen as little-endian 32-bit words. */
  load(words: Int32Array, row: number): void {
    const low = words[2 * row];
    const estimate = Math.floor((words[2 * row + 1] * 2 ** 32 + (low >>> 0)) / NANOS_PER_SECOND);
    // The estimate is off by a second at most, so the remainder fits the low word, where arithmetic is exact.
    const remainder = (low - Math.imul(estimate | 0, NANOS_PER_SECOND)) | 0;
    const carry = Math.floor(remainder / NANOS_PER_SECOND);
    this.seconds = estimate + carry;
    this.nanos = remainder - carry * NANOS_PER_SECOND;
  }

  set(time: Timestamp): void {
    const remainder = Number(time % 1_000_000_000n);
    this.seconds = Number(time / 1_000_000_000n) - (remainder < 0 ? 1 : 0);
    this.nanos = remainder < 0 ? remainder + NANOS_PER_SECOND : remainder;
  }

  /** The time in `unit`, rounded towards zero. */
  toEpoch(unit: EpochUnit): bigint {
    const nanos = BigInt(this.seconds) * 1_000_000_000n + BigInt(this.nanos);
    return nanos / BigInt(unit.seconds * POWERS_OF_TEN[9 - unit.decimals]);
  }

  /** Prints what `toEpoch` returns. */
  writeEpoch(out: ReplyBuffer, unit: EpochUnit): void {
    if (this.seconds <= 0) {
      out.ascii(String(this.toEpoch(unit)));
      return;
    }
    out.integer(Math.floor(this.seconds / unit.seconds));
    out.digits(this.nanos / POWERS_OF_TEN[9 - unit.decimals], unit.decimals);
  }

  /** RFC3339 without trailing zeros in the fraction, on the clock that is `offsetSeconds` east of UTC. */
  writeRfc3339(out: ReplyBuffer, offsetSeconds: number): void {
    const local = this.seconds + offsetSeconds;
    const day = Math.floor(local / SECONDS_PER_DAY);
    if (day !== this.day) {
      this.day = day;
      this.dayText = new Date(day * SECONDS_PER_DAY * 1000).toISOString().slice(0, 'YYYY-MM-DDT'.length);
    }
    const secondOfDay = local - day * SECONDS_PER_DAY;
    out.ascii(this.dayText);
    writeHoursAndMinutes(out, secondOfDay);
    out.ascii(':');
    out.digits(secondOfDay % 60, 2);
    out.fraction(this.nanos, 9);
    if (offsetSeconds === 0) {
      out.ascii('Z');
      return;
    }
    out.ascii(offsetSeconds <= -60 ? '-' : '+');
    writeHoursAndMinutes(out, Math.abs(offsetSeconds));
  }
}

function writeHoursAndMinutes(out: ReplyBuffer, seconds: number): void {
  out.digits(seconds / 3600, 2);
  out.ascii(':');
  out.digits((seconds % 3600) / 60, 2);
}
