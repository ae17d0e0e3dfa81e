/** What the protocols that carry one float for a named series have in common. */
import type { BatchBuilder } from '../../../shared/batch/builder.ts';
import { LimitError } from '../../../shared/errors.ts';
import { formatSeriesKey, type SeriesName } from '../../../shared/series/key.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import { DOT, FIELD_SEPARATOR_BYTES, MAX_KEY_BYTES, ZERO } from '../../ingest/line-protocol/constants.ts';

/** A series whose names have been checked, and the fields that its samples have. */
export interface Series {
  readonly key: string;
  readonly measurement: string;
  readonly fields: readonly string[];
}

const MAX_CACHED_CHARACTERS = 16 << 20;
/** Stands for what an entry weighs beside its text. */
const ENTRY_CHARACTERS = 100;
/** Every whole number of this many digits is a float. */
const EXACT_DIGITS = 15;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Returns the reason if it cannot be stored. Of two tags with one key, the later counts. */
export function seriesOf(name: SeriesName, fields: readonly string[]): Series | string {
  const measurement = copyOf(name.measurement);
  const byKey = new Map(name.tags.map(({ key, value }) => [copyOf(key), value]));
  const tags = Array.from(byKey, ([key, value]) => ({ key, value })).filter(({ value }) => value !== '');
  if (measurement === '') return 'missing measurement';
  if (tags.some(({ key }) => key === '')) return 'missing tag key';
  if (byKey.get('time')) return `invalid tag key: input tag "time" on measurement "${measurement}" is invalid`;
  if (fields.includes('time'))
    return `invalid field name: input field "time" on measurement "${measurement}" is invalid`;
  // In a series key it would escape the comma or equals sign that follows.
  const open = [measurement, ...tags.flatMap(({ key, value }) => [key, value])].find((text) => text.endsWith('\\'));
  if (open !== undefined) return `a measurement or tag cannot end in a backslash: ${JSON.stringify(open.slice(-100))}`;
  const key = copyOf(formatSeriesKey({ measurement, tags }));
  const longestField = Math.max(...fields.map((field) => Buffer.byteLength(field)));
  const keyBytes = Buffer.byteLength(key) + FIELD_SEPARATOR_BYTES + longestField;
  if (keyBytes > MAX_KEY_BYTES) return new LimitError('max key length', MAX_KEY_BYTES, keyBytes).message;
  return { key, measurement, fields: fields.map(copyOf) };
}

/** `values` are finite, and one for each field. */
export function addSample(builder: BatchBuilder, series: Series, time: Timestamp, values: readonly number[]): void {
  const fields = series.fields.map((name, index) => ({ name, type: 'float' as const, value: values[index] }));
  builder.addKeyed(series.key, { measurement: series.measurement, time, fields });
}

/** NaN for anything but a decimal number. One that is too large is an infinity. */
export function parseDecimal(text: string): number {
  return parseShortDecimal(text) ?? (DECIMAL.test(text) ? Number(text) : Number.NaN);
}

/** For a few digits and at most a point. They and the power of ten are exact, so one division rounds as `Number` does. */
function parseShortDecimal(text: string): number | undefined {
  if (text.length > EXACT_DIGITS) return undefined;
  let digits = 0;
  let divisor = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0 && digit <= 9) {
      digits = 10 * digits + digit;
      divisor *= 10;
    } else if (text.charCodeAt(at) === DOT && divisor === 0 && at > 0) divisor = 1;
    else return undefined;
  }
  return text === '' ? undefined : digits / (divisor || 1);
}

/** `parse`, but not again for the text that it had last, since a sender gives many lines in a row one time. */
export function rememberingLast<Result>(parse: (text: string) => Result): (text: string) => Result {
  let last: { readonly text: string; readonly result: Result } | undefined;
  return (text) => {
    if (last?.text !== text) last = { text, result: parse(text) };
    return last.result;
  };
}

/** Remembers what each spelling on the wire came to, since senders repeat the same series for ever. */
export class SeriesCache {
  private readonly known = new Map<string, Series>();
  private characters = 0;

  get(spelling: string, resolve: () => Series | string): Series | string {
    const known = this.known.get(spelling);
    if (known !== undefined) return known;
    const series = resolve();
    if (typeof series === 'string') return series;
    if (this.characters > MAX_CACHED_CHARACTERS) {
      this.known.clear();
      this.characters = 0;
    }
    this.known.set(copyOf(spelling), series);
    this.characters += spelling.length + series.key.length + ENTRY_CHARACTERS;
    return series;
  }
}

/** Well-formed, and no longer a slice that keeps the whole of a network read alive. */
function copyOf(text: string): string {
  return Buffer.from(text).toString();
}
