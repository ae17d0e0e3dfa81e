import { SECOND } from '../../../shared/time/duration.ts';
import { BACKSLASH, COMMA, DOT, EQUALS, LOWER_I, LOWER_U, MINUS, NEWLINE, QUOTE, SPACE, ZERO } from './ascii.ts';
import { NOT_FOUND } from './byte-table.ts';
import { longDecimal, MAX_TAIL_DIGITS, POWERS_OF_TEN, SAFE_DIGITS } from './decimal.ts';
import { type Dictionary, type FieldEntry, KeyFlaw, type MeasurementEntry } from './dictionary.ts';
import { MAX_KEY_BYTES } from './key-scanner.ts';
import { FIELD_SEPARATOR_BYTES, parseValue, unescapeString } from './plain-line.ts';
import { FLOAT, INTEGER, STRING, type Staging, UNSIGNED } from './staging.ts';

/** Returned in place of a position when a line is not of the usual kind, and the plain parser must judge it. */
export const UNUSUAL = -1;

/** Times this near the ends of int64 are left to the plain parser. */
const MAX_SECONDS = 9_223_372_035;

/** Stages lines of the usual kind straight from their bytes, with no object or string for a number or a known name. */
export class FastLineReader {
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private readonly dictionary: Dictionary;
  private readonly staging: Staging;
  /** A timestamp's last digits that lie below a second, and the seconds in one of the units above them. */
  private readonly subsecondDigits: number;
  private readonly secondsPerUnit: number;
  private readonly defaultTimeWords: Int32Array;
  private previousSeries = NOT_FOUND;

  constructor(bytes: Buffer, dictionary: Dictionary, staging: Staging, unitNs: bigint, defaultTimeWords: Int32Array) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.dictionary = dictionary;
    this.staging = staging;
    this.subsecondDigits = unitNs < SECOND ? String(SECOND / unitNs).length - 1 : 0;
    this.secondsPerUnit = unitNs < SECOND ? 1 : Number(unitNs / SECOND);
    this.defaultTimeWords = defaultTimeWords;
  }

  /** Commits the line at `start` and returns where it ends. After UNUSUAL, the row must be abandoned. */
  read(start: number): number {
    const { bytes, dictionary } = this;
    const series = this.readKey(start);
    if (series === NOT_FOUND || dictionary.flaws[series] !== KeyFlaw.none) return UNUSUAL;
    const keyBytes = dictionary.keyLength(series);
    const maxNameBytes = MAX_KEY_BYTES - FIELD_SEPARATOR_BYTES - keyBytes;
    const measurement = dictionary.measurementOf(series);
    let previous = measurement.lineStart;
    let at = start + keyBytes;
    do {
      const field = this.readFieldName(measurement, previous, at + 1);
      if (field === undefined) return UNUSUAL;
      const nameBytes = dictionary.fieldSpellings.lengthOf(field.spelling) - 1;
      if (nameBytes > maxNameBytes) return UNUSUAL;
      at = this.readValue(measurement, field, at + nameBytes + 2);
      if (at === UNUSUAL) return UNUSUAL;
      previous = field;
    } while (at < bytes.length && bytes[at] === COMMA);
    if (at < bytes.length && bytes[at] !== NEWLINE)
      return bytes[at] === SPACE ? this.readTime(series, at + 1) : UNUSUAL;
    this.staging.commitRow(series, this.defaultTimeWords[0], this.defaultTimeWords[1]);
    return at;
  }

  /** Expects the series that followed the previous line's last time, and searches only if that is wrong. */
  private readKey(start: number): number {
    const { bytes, view, dictionary, previousSeries } = this;
    let series = previousSeries === NOT_FOUND ? NOT_FOUND : dictionary.successors[previousSeries];
    if (series === NOT_FOUND || !dictionary.keySpellings.isAt(series, view, start, bytes.length)) {
      const space = this.findKeyEnd(start);
      if (space === UNUSUAL) return NOT_FOUND;
      series = dictionary.series(bytes, view, start, space + 1);
      if (previousSeries !== NOT_FOUND) dictionary.successors[previousSeries] = series;
    }
    this.previousSeries = series;
    return series;
  }

  private findKeyEnd(start: number): number {
    const { bytes, view } = this;
    const end = Math.min(bytes.length, start + MAX_KEY_BYTES);
    for (let at = start; at < end; at++) {
      while (at + 4 < end && !hasByteUpToSpace(view.getInt32(at, true))) at += 4;
      if (bytes[at] === NEWLINE) break;
      if (bytes[at] !== SPACE) continue;
      if (bytes[at - 1] !== BACKSLASH) return at;
      // After two backslashes, InfluxDB's line splitter and its key scanner disagree on whether the space is escaped.
      if (bytes[at - 2] === BACKSLASH) break;
    }
    return UNUSUAL;
  }

  /** Expects the field that followed `previous` last time, and searches only if that is wrong. */
  private readFieldName(measurement: MeasurementEntry, previous: FieldEntry, start: number): FieldEntry | undefined {
    const { bytes, view, dictionary } = this;
    const expected = previous.next;
    if (expected !== undefined && dictionary.fieldSpellings.isAt(expected.spelling, view, start, bytes.length)) {
      return expected;
    }
    const end = Math.min(bytes.length, start + MAX_KEY_BYTES);
    let at = start;
    while (at < end && bytes[at] > SPACE && bytes[at] !== EQUALS && bytes[at] !== COMMA && bytes[at] !== BACKSLASH)
      at++;
    if (at === start || at === end || bytes[at] !== EQUALS) return undefined;
    const field = dictionary.fieldSpelled(measurement, bytes, view, start, at + 1);
    if (field.name === 'time') return undefined;
    previous.next = field;
    return field;
  }

  /** Reads plain integers and decimals. Up to `SAFE_DIGITS` digits, one division rounds correctly. */
  private readValue(measurement: MeasurementEntry, field: FieldEntry, start: number): number {
    const { bytes } = this;
    const end = bytes.length;
    const isNegative = start < end && bytes[start] === MINUS;
    let at = isNegative ? start + 1 : start;
    let head = 0;
    let tail = 0;
    let digits = 0;
    let dot = -1;
    let byte = NEWLINE;
    for (; at < end; at++) {
      byte = bytes[at];
      const digit = byte - ZERO;
      if (digit >>> 0 <= 9) {
        if (digits++ < SAFE_DIGITS) head = head * 10 + digit;
        else tail = tail * 10 + digit;
      } else if (byte === DOT && dot < 0) dot = at;
      else break;
    }
    if (digits === 0) return this.readOtherValue(measurement, field, start);

    if (byte === LOWER_I || byte === LOWER_U) {
      if (dot >= 0 || digits > SAFE_DIGITS || (isNegative && byte === LOWER_U)) {
        return this.readOtherValue(measurement, field, start);
      }
      // `0 - head`, since an integer has no negative zero.
      this.staging.addNumber(measurement, field, byte === LOWER_I ? INTEGER : UNSIGNED, isNegative ? 0 - head : head);
      return at + 1;
    }

    const scale = dot < 0 ? 0 : at - dot - 1;
    const tailDigits = digits - SAFE_DIGITS;
    if ((at < end && !endsValue(byte)) || tailDigits > MAX_TAIL_DIGITS)
      return this.readOtherValue(measurement, field, start);
    const value = tailDigits <= 0 ? head / POWERS_OF_TEN[scale] : longDecimal(head, tail, tailDigits, scale);
    if (Number.isNaN(value)) return this.readOtherValue(measurement, field, start);
    this.staging.addNumber(measurement, field, FLOAT, isNegative ? -value : value);
    return at;
  }

  /** Strings, booleans, exponents and very long numbers. */
  private readOtherValue(measurement: MeasurementEntry, field: FieldEntry, start: number): number {
    const { bytes, staging } = this;
    if (start < bytes.length && bytes[start] === QUOTE) return this.readString(measurement, field, start + 1);
    let at = start;
    while (at < bytes.length && !endsValue(bytes[at])) at++;
    const parsed = parseValue(bytes.toString('latin1', start, at));
    if (typeof parsed === 'string') return UNUSUAL;
    staging.add(measurement, field, parsed.type, parsed.value);
    return at;
  }

  private readString(measurement: MeasurementEntry, field: FieldEntry, start: number): number {
    const { bytes } = this;
    let hasEscape = false;
    for (let at = start; at < bytes.length; at++) {
      if (bytes[at] === BACKSLASH) {
        hasEscape = true;
        at++;
      } else if (bytes[at] === QUOTE) {
        const text = bytes.toString('utf8', start, at);
        this.staging.add(measurement, field, STRING, hasEscape ? unescapeString(text) : text);
        return at + 1;
      }
    }
    return UNUSUAL;
  }

  /** Reads a timestamp as whole seconds and nanoseconds, which are exact as numbers, and commits the row. */
  private readTime(series: number, start: number): number {
    const { bytes } = this;
    const isNegative = start < bytes.length && bytes[start] === MINUS;
    const first = isNegative ? start + 1 : start;
    let end = first;
    while (end < bytes.length && (bytes[end] - ZERO) >>> 0 <= 9) end++;
    if (end === first || (end < bytes.length && bytes[end] !== NEWLINE)) return UNUSUAL;

    let seconds = 0;
    let nanoseconds = 0;
    let at = first;
    for (; at < end - this.subsecondDigits; at++) seconds = seconds * 10 + (bytes[at] - ZERO);
    for (; at < end; at++) nanoseconds = nanoseconds * 10 + (bytes[at] - ZERO);
    seconds *= this.secondsPerUnit;
    nanoseconds *= POWERS_OF_TEN[9 - this.subsecondDigits];
    if (seconds > MAX_SECONDS) return UNUSUAL;
    if (isNegative) {
      seconds = -seconds;
      nanoseconds = -nanoseconds;
    }
    // The low word is exact in wrapping arithmetic. With it taken away, the rounded total is close enough for the high.
    const low = (Math.imul(seconds, 1e9) + nanoseconds) | 0;
    this.staging.commitRow(series, low, Math.round((seconds * 1e9 + nanoseconds - (low >>> 0)) / 2 ** 32));
    return end;
  }
}

function endsValue(byte: number): boolean {
  return byte === COMMA || byte === SPACE || byte === NEWLINE;
}

/** Whether any of a word's four bytes is 0x20 or less: only such a byte borrows into a top bit that was clear. */
function hasByteUpToSpace(word: number): boolean {
  return ((word - 0x21212121) & ~word & 0x80808080) !== 0;
}
