/** Dates and times as programs and spreadsheets spell them. */
import { zoneOffsetSeconds } from '../../../node/influxql/time-zone.ts';
import { DAY, MILLISECOND, SECOND } from '../../../shared/time/duration.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { DateOrder } from '../flags.ts';

const MAX_CHARACTERS = 80;
/** Two-digit years from this on are in the 1900s, as in POSIX. */
const PIVOT_YEAR = 69;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?:\s?([ap])\.?m\.?)?`;
const ZONE = String.raw`\s?(z|utc|gmt)?(?:([+-])(\d\d?)(?::?([0-5]\d))?(?: [a-z]{3,5}| \([a-z ]+\))?)?`;
const DATE_AND_CLOCK = new RegExp(`^(.*?\\d)(?:(?:t|_|,?\\s+(?:at )?)${CLOCK}${ZONE})?$`, 'i');
const ONLY_CLOCK = new RegExp(`^${CLOCK}${ZONE}$`, 'i');
const COMPACT = /^((?:19|2[01])\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(?!\d)|$)/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;

/** A date's three numbers as written, and the rest of the moment. */
export interface SpelledTime {
  readonly parts: readonly number[];
  /** Undefined where the spelling does not say. */
  readonly order: DateOrder | undefined;
  /** As in 01.02.2024, where the day usually comes first. */
  readonly isDotted: boolean;
  /** Whether the year might come first although it has two digits, as in 24-01-02. */
  readonly mayStartWithYear: boolean;
  readonly clockNs: bigint;
  readonly offsetSeconds: number | undefined;
}

export function isTimeOfDay(text: string): boolean {
  return ONLY_CLOCK.test(text);
}

export function readDate(text: string): SpelledTime | undefined {
  if (text.length > MAX_CHARACTERS) return undefined;
  const expanded = text
    .replace(WEEKDAY, '')
    .replace(
      COMPACT,
      (_, y, m, d, hour = '00', minute = '00', second = '00') => `${y}-${m}-${d} ${hour}:${minute}:${second}`,
    )
    // As `date` prints it, with the year last.
    .replace(/^([a-z]{3} +\d\d?) (\d\d:.*) (\d{4})$/i, '$1 $3 $2');
  const [, date = '', hours = '0', minutes = '0', seconds = '0', fraction = '', half, utc, sign, ...offset] =
    DATE_AND_CLOCK.exec(expanded) ?? [];
  const day = readDay(date);
  const [hour, minute, second, offsetHours, offsetMinutes] = [hours, minutes, seconds, ...offset].map((part) =>
    Number(part ?? 0),
  );
  if (day === undefined || hour > (half ? 12 : 23) || minute > 59 || second > 59 || offsetHours > 23) return undefined;
  const fullHour = half ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const east = (sign === '-' ? -60 : 60) * (offsetHours * 60 + offsetMinutes);
  return {
    ...day,
    clockNs: BigInt(fullHour * 3600 + minute * 60 + second) * SECOND + BigInt(fraction.slice(0, 9).padEnd(9, '0')),
    offsetSeconds: sign || utc ? east : undefined,
  };
}

/** The moment, or what is wrong with it. `order` and `zone` serve where the spelling has none. */
export function resolveDate(time: SpelledTime, order: DateOrder, zone: string | undefined): Timestamp | string {
  const letters = time.order ?? order;
  const [year, month, day] = ['y', 'm', 'd'].map((letter) => time.parts[letters.indexOf(letter)]);
  const date = new Date(Date.UTC(year < 100 ? year + (year < PIVOT_YEAR ? 2000 : 1900) : year, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return 'is not a day of the calendar';
  const wall = BigInt(date.getTime()) * MILLISECOND + time.clockNs;
  const at = (offsetSeconds: number): Timestamp => wall - BigInt(offsetSeconds) * SECOND;
  if (time.offsetSeconds !== undefined || zone === undefined) return at(time.offsetSeconds ?? 0);
  const nearby = new Set([wall - DAY, wall + DAY].map((moment) => zoneOffsetSeconds(zone, moment)));
  const offsets = [...nearby].filter((offset) => zoneOffsetSeconds(zone, at(offset)) === offset);
  if (offsets.length === 1) return at(offsets[0]);
  return `${offsets.length === 0 ? 'does not occur' : 'occurs twice'} in ${zone}, as the clocks change: write it with an offset`;
}

function readDay(text: string): Pick<SpelledTime, 'parts' | 'order' | 'isDotted' | 'mayStartWithYear'> | undefined {
  const numeric = /^(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)$/.exec(text);
  if (numeric !== null) {
    const [, first, mark, second, third] = numeric;
    if (first.length === 4 ? third.length === 4 || first < '1000' : third.length === 1) return undefined;
    return {
      parts: [first, second, third].map(Number),
      order: first.length === 4 ? 'ymd' : undefined,
      isDotted: mark === '.' && third.length === 4,
      mayStartWithYear: mark === '-' && third.length === 2,
    };
  }
  const named = /^(?:(\d\d?)\.?[ -]([a-z]{3,})|([a-z]{3,})\.? +(\d\d?)(?:st|nd|rd|th)?)\.?,?[ -](\d{4}|\d\d)$/i.exec(
    text,
  );
  if (named === null) return undefined;
  const month = MONTHS.findIndex((name) => name.startsWith((named[2] ?? named[3]).toLowerCase())) + 1;
  const parts = [Number(named[1] ?? named[4]), month, Number(named[5])];
  return month === 0 ? undefined : { parts, order: 'dmy', isDotted: false, mayStartWithYear: false };
}
