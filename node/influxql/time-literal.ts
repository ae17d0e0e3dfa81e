import { SECOND } from '../../shared/time/duration.ts';
import type { Timestamp } from '../../shared/time/range.ts';
import { parseRfc3339 } from '../../shared/time/rfc3339.ts';
import { zoneOffsetSeconds } from './time-zone.ts';

/** Go's parser also takes a one-digit hour, a decimal comma and several spaces. */
const TIME_LITERAL = /^(\d{4}-\d\d-\d\d)(?:(T| +)(\d\d?)(:\d\d:\d\d)(?:[.,](\d+))?(Z|[+-]\d\d:\d\d)?)?$/;

/** Whether InfluxQL takes a string for a time, valid or not. */
export function looksLikeTime(text: string): boolean {
  return /^\d{4}-\d\d-\d\d(?!\n)/.test(text);
}

/** Reads RFC 3339, or `2006-01-02` and `2006-01-02 15:04:05.9` on the clocks of `timeZone`. */
export function parseTimeLiteral(text: string, timeZone?: string): Timestamp | undefined {
  const match = TIME_LITERAL.exec(text);
  if (match === null) return undefined;
  const [, date, separator, hour = '0', rest = ':00:00', fraction = '0', offset] = match;
  if ((separator === 'T') !== (offset !== undefined)) return undefined;
  const time = parseRfc3339(`${date}T${hour.padStart(2, '0')}${rest}.${fraction}${offset ?? 'Z'}`);
  if (time === undefined || offset !== undefined || timeZone === undefined) return time;
  // Around a clock change a reading is missing or comes twice; this settles on the same side as Go.
  const guess = time - BigInt(zoneOffsetSeconds(timeZone, time)) * SECOND;
  return time - BigInt(zoneOffsetSeconds(timeZone, guess)) * SECOND;
}
