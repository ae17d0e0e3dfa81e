/** Spells names and values as line protocol that reads back exactly. Undefined means that it has no way to. */
import type { FieldType } from '../values.ts';
import { escapeMeasurement, formatSeriesKey, parseSeriesKey, type SeriesName } from './key.ts';

/** A boolean may be 0 or 1, as it is stored. */
export function spellValue(type: FieldType, value: number | bigint | string | boolean): string | undefined {
  switch (type) {
    case 'float':
      if (!Number.isFinite(value)) return undefined;
      return Object.is(value, -0) ? '-0' : String(value);
    case 'integer':
      return `${value}i`;
    case 'unsigned':
      return `${value}u`;
    case 'boolean':
      return value ? 'true' : 'false';
    case 'string':
      return `"${String(value).replace(/["\\]/g, '\\$&')}"`;
  }
}

/** Undefined for a key that would read as a comment, lose its first character or run into what follows it. */
export function spellKey(key: string): string | undefined {
  if (/^[#\t\0]|\\$/.test(key) || withoutEscapes(key).includes('\n')) return undefined;
  // A space, which parsers skip, keeps this character from being taken for a byte-order mark.
  const indent = key.startsWith('\ufeff') ? ' ' : '';
  if (!key.includes('\\')) return indent + key;
  // A parser takes the backslash off `\=` and `\"` in a measurement, though neither needs one.
  const measurement = escapeMeasurement(parseSeriesKey(key).measurement);
  return indent + measurement.replace(/\\[="]/g, '\\$&') + key.slice(measurement.length);
}

/** Tags with an empty value are left out. */
export function spellSeries(series: SeriesName): string | undefined {
  const isUnspellable = (name: string): boolean => name === '' || name.endsWith('\\');
  if (isUnspellable(series.measurement)) return undefined;
  if (series.tags.some(({ key, value }) => value !== '' && (isUnspellable(key) || isUnspellable(value)))) {
    return undefined;
  }
  return spellKey(formatSeriesKey(series));
}

export function spellFieldName(name: string): string | undefined {
  if (/^\w+$/.test(name)) return name;
  const spelling = name.replace(/[,= "]/g, '\\$&');
  return name === '' || /[\\\n,= ]/.test(withoutEscapes(spelling)) ? undefined : spelling;
}

/** A parser skips blanks before a line's first field, and keeps them before any other. */
export function startsBlank(fieldName: string): boolean {
  return /^[\t\0]/.test(fieldName);
}

function withoutEscapes(text: string): string {
  return text.replace(/\\./gs, '');
}
