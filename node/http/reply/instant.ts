import type { Timestamp } from '../../../shared/time/range.ts';
import type { ReplyBuffer, Snippet } from './buffer.ts';

const NANOS_PER_SECOND = 1e9;
const COLON = 0x3a;

/** The two digits of 0 to 59, as little-endian words. */
const SIXTY = Uint16Array.from({ length: 60 }, (_, n) => Buffer.from(String(n).padStart(2, '0')).readUInt16LE());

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
  /** The latest hour printed, and its text up to the minutes. */
  private hour = Number.NaN;
  private dayText = '';
  private hourText: Snippet = { words: [], sizeBytes: 0 };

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
    const hour = Math.floor(local / 3600);
    if (hour === this.hour) out.snippet(this.hourText);
    else this.writeNewHour(out, hour);
    writeSexagesimal(out, local - hour * 3600);
    out.fraction(this.nanos, 9);
    if (offsetSeconds === 0) {
      out.ascii('Z');
      return;
    }
    out.ascii(offsetSeconds <= -60 ? '-' : '+');
    writeSexagesimal(out, Math.abs(offsetSeconds) / 60);
  }

  private writeNewHour(out: ReplyBuffer, hour: number): void {
    const day = Math.floor(hour / 24);
    if (day !== Math.floor(this.hour / 24)) this.dayText = new Date(hour * 3_600_000).toISOString().slice(0, 11);
    const start = out.length;
    out.ascii(this.dayText);
    out.digits(hour - day * 24, 2);
    out.byte(COLON);
    this.hour = hour;
    this.hourText = out.snip(start);
  }
}

/** Seconds as `MM:SS`, or minutes as `HH:MM`. */
function writeSexagesimal(out: ReplyBuffer, count: number): void {
  const whole = count | 0;
  const at = out.extend(5);
  out.view.setUint16(at, SIXTY[(whole / 60) | 0], true);
  out.bytes[at + 2] = COLON;
  out.view.setUint16(at + 3, SIXTY[whole % 60], true);
}
