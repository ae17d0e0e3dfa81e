/**
 * The whole grammar of a line after its key, with InfluxDB's error texts, written for clarity rather than speed.
 * Text here is Latin-1, one character to a byte.
 */
import { MAX_TIME, MIN_TIME, type Timestamp } from '../../../shared/time/range.ts';
import {
  BACKSLASH,
  BOOLEAN,
  COMMA,
  DUPLICATE_TAGS,
  EQUALS,
  FIELD_SEPARATOR_BYTES,
  FLOAT,
  INTEGER,
  INVALID_TAG_FORMAT,
  MAX_KEY_BYTES,
  MAX_LINE_FIELDS,
  MISSING_FIELDS,
  MISSING_MEASUREMENT,
  MISSING_TAG_KEY,
  MISSING_TAG_VALUE,
  NEWLINE,
  QUOTE,
  SPACE,
  STRING,
  UNSIGNED,
} from './constants.ts';

/** A result, or InfluxDB's words for what is wrong. Bad lines can be many, and an `Error` for each would be slow. */
type Parsed<T> = T | string;

interface TypedValue {
  readonly type: number;
  readonly value: number | bigint | string;
}

export interface PlainField extends TypedValue {
  readonly name: string;
}

const KEY_FAULTS = new Map([
  [MISSING_MEASUREMENT, 'missing measurement'],
  [MISSING_TAG_KEY, 'missing tag key'],
  [MISSING_TAG_VALUE, 'missing tag value'],
  [INVALID_TAG_FORMAT, 'invalid tag format'],
  [MISSING_FIELDS, 'missing fields'],
  [DUPLICATE_TAGS, 'duplicate tags'],
]);

const INVALID_NUMBER = 'invalid number';
const INVALID_FIELDS = 'invalid field format';
const MIN_INT64 = -(2n ** 63n);
const MAX_INT64 = 2n ** 63n - 1n;
const MAX_UINT64 = 2n ** 64n - 1n;

/** Where the line that starts at `start` ends. A newline inside a quoted value or after a backslash does not end it. */
export function findLineEnd(bytes: Uint8Array, start: number): number {
  let inFields = false;
  let isQuoted = false;
  let openValues = 0;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === BACKSLASH && at + 2 < bytes.length) at++;
    else if (byte === QUOTE && openValues > 0) isQuoted = !isQuoted;
    else if (isQuoted) continue;
    else if (byte === NEWLINE) return at;
    else if (byte === SPACE) inFields = true;
    else if (inFields && byte === EQUALS) openValues++;
    else if (inFields && byte === COMMA) openValues--;
  }
  return bytes.length;
}

/** What is wrong with a key, given what the kernel's `scanKey` returned. */
export function describeKeyFault(scanned: number): string | undefined {
  return scanned > MAX_KEY_BYTES ? keyTooLong(scanned) : KEY_FAULTS.get(scanned);
}

/** Parses what follows a key of `keyBytes` bytes. The time is undefined if the line has none. */
export function parseFieldsAndTime(
  text: string,
  keyBytes: number,
  unitNs: bigint,
): Parsed<{ fields: PlainField[]; time: Timestamp | undefined }> {
  const fields: PlainField[] = [];
  let at = skipBlankText(text, 0);
  let isWellFormed = true;
  let longKeyBytes = 0;
  for (let count = 1; ; count++, at++) {
    if (count > MAX_LINE_FIELDS) return `max fields per line exceeded: more than ${MAX_LINE_FIELDS}`;
    const nameEnd = findUnescaped(text, at, ',= ');
    if (text[nameEnd] !== '=') {
      isWellFormed = false;
      at = nameEnd;
    } else {
      if (nameEnd === at) return 'missing field key';
      const valueEnd = findValueEnd(text, nameEnd + 1);
      if (valueEnd === undefined) return 'unbalanced quotes';
      const value = parseValue(text.slice(nameEnd + 1, valueEnd));
      if (typeof value === 'string') return value;
      const fieldKeyBytes = keyBytes + FIELD_SEPARATOR_BYTES + nameEnd - at;
      if (fieldKeyBytes > MAX_KEY_BYTES) longKeyBytes ||= fieldKeyBytes;
      fields.push({ name: decode(text.slice(at, nameEnd).replace(/\\([,= "])/g, '$1')), ...value });
      at = valueEnd;
    }
    if (text[at] !== ',') break;
  }
  if (!isWellFormed || text[at] === '=') return INVALID_FIELDS;
  if (longKeyBytes > 0) return keyTooLong(longKeyBytes);
  const time = parseTime(text.slice(skipBlankText(text, at)), unitNs);
  return typeof time === 'string' ? time : { fields, time };
}

export function parseValue(text: string): Parsed<TypedValue> {
  if (text === '') return 'missing field value';
  if (text.startsWith('"')) {
    if (!text.endsWith('"')) return INVALID_FIELDS;
    return { type: STRING, value: unescapeString(decode(text.slice(1, -1))) };
  }
  if (/^[\d.nN-]/.test(text)) return parseNumber(text);
  if (/^(?:t|T|true|True|TRUE)$/.test(text)) return { type: BOOLEAN, value: 1 };
  if (/^(?:f|F|false|False|FALSE)$/.test(text)) return { type: BOOLEAN, value: 0 };
  return 'invalid boolean';
}

export function unescapeString(text: string): string {
  return text.includes('\\') ? text.replace(/\\(["\\])/g, '$1') : text;
}

function parseNumber(text: string): Parsed<TypedValue> {
  const digits = text.slice(0, -1);
  if (/^-?\d+i$/.test(text)) {
    const value = parseInteger(digits, MIN_INT64, MAX_INT64);
    if (value === undefined) return `unable to parse integer ${digits}: ${outOfRange('ParseInt', digits)}`;
    return { type: INTEGER, value };
  }
  if (/^\d+u$/.test(text)) {
    const value = parseInteger(digits, 0n, MAX_UINT64);
    if (value === undefined) return `unable to parse unsigned ${digits}: ${outOfRange('ParseUint', digits)}`;
    return { type: UNSIGNED, value };
  }
  const hasStrayCharacter = /[^\d.eE+-]|(?<![eE])\+|(?<=[^eE])-/.test(text);
  if (hasStrayCharacter || text.indexOf('.') !== text.lastIndexOf('.') || /^-?\.?$/.test(text)) return INVALID_NUMBER;
  const value = Number(text);
  return Number.isFinite(value) ? { type: FLOAT, value } : 'invalid float';
}

function parseTime(text: string, unitNs: bigint): Parsed<Timestamp | undefined> {
  if (text === '') return undefined;
  const space = text.indexOf(' ');
  const digits = space < 0 ? text : text.slice(0, space);
  if (!/^-?\d*$/.test(digits)) return 'bad timestamp';
  if (digits === '-') return 'strconv.ParseInt: parsing "-": invalid syntax';
  const units = parseInteger(digits, MIN_INT64, MAX_INT64);
  if (units === undefined) return outOfRange('ParseInt', digits);
  const time = units * unitNs;
  if (time < MIN_TIME || time > MAX_TIME) return `time outside range ${MIN_TIME} - ${MAX_TIME}`;
  return /[^ ]/.test(text.slice(digits.length)) ? 'point is invalid' : time;
}

/** Undefined if out of range. Checks the length first, since `BigInt` takes long over megabytes of digits. */
function parseInteger(digits: string, least: bigint, most: bigint): bigint | undefined {
  if (digits.replace(/^-?0*/, '').length > 20) return undefined;
  const value = BigInt(digits);
  return value < least || value > most ? undefined : value;
}

function keyTooLong(sizeBytes: number): string {
  return `max key length exceeded: ${sizeBytes} > ${MAX_KEY_BYTES}`;
}

function outOfRange(parser: string, digits: string): string {
  return `strconv.${parser}: parsing "${digits}": value out of range`;
}

/** A value ends at a comma or space outside quotes, and a string also at a stray `=`. Undefined if a quote is left open. */
function findValueEnd(text: string, start: number): number | undefined {
  let at = start;
  if (text[start] !== '"') {
    while (at < text.length && text[at] !== ',' && text[at] !== ' ') at++;
    return at;
  }
  while (text[at] === '"') {
    const close = findUnescaped(text, at + 1, '"');
    if (close === text.length) return undefined;
    at = findUnescaped(text, close + 1, '", =');
  }
  return at;
}

/** Among fields, unlike in a key, a backslash escapes whatever follows it, another backslash too. */
function findUnescaped(text: string, from: number, characters: string): number {
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (characters.includes(text[at])) return at;
  }
  return text.length;
}

function skipBlankText(text: string, from: number): number {
  let at = from;
  while (at < text.length && ' \t\0'.includes(text[at])) at++;
  return at;
}

function decode(latin1: string): string {
  return Buffer.from(latin1, 'latin1').toString();
}
