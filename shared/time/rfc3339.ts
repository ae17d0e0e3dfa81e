import { MILLISECOND, MINUTE, SECOND } from './duration.ts';
import { floorTime, type Timestamp } from './range.ts';

const RFC3339 = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([+-])([01]\d|2[0-3]):([0-5]\d))$/;

/** Go's RFC3339Nano: no trailing zeros in the fraction, and `Z` for UTC. */
export function formatRfc3339(time: Timestamp, offsetSeconds = 0): string {
  const whole = floorTime(time, SECOND);
  const clock = new Date((Number(whole / SECOND) + offsetSeconds) * 1000).toISOString().slice(0, -5);
  const fraction = whole === time ? '' : `.${String(time - whole).padStart(9, '0')}`.replace(/0+$/, '');
  return clock + fraction + formatOffset(offsetSeconds);
}

/** Undefined unless `text` is a real moment in RFC 3339. The result may lie outside int64. */
export function parseRfc3339(text: string): Timestamp | undefined {
  const match = RFC3339.exec(text);
  if (match === null) return undefined;
  const [, clock, fraction = '', sign, hours = '0', minutes = '0'] = match;
  const date = new Date(`${clock}Z`);
  // `Date` rolls 30 February over into March.
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(clock)) return undefined;
  const offset = (BigInt(hours) * 60n + BigInt(minutes)) * (sign === '-' ? -MINUTE : MINUTE);
  return BigInt(date.getTime()) * MILLISECOND + BigInt(fraction.slice(0, 9).padEnd(9, '0')) - offset;
}

function formatOffset(offsetSeconds: number): string {
  if (offsetSeconds === 0) return 'Z';
  const minutes = Math.trunc(Math.abs(offsetSeconds) / 60);
  const pad = (value: number): string => String(value).padStart(2, '0');
  return `${offsetSeconds < 0 ? '-' : '+'}${pad(Math.trunc(minutes / 60))}:${pad(minutes % 60)}`;
}
