// Stages lines of the usual kind straight from their bytes.
import {
  BACKSLASH,
  COMMA,
  EQUALS,
  FIELD_SEPARATOR_BYTES,
  HASH,
  KEY_SOUND,
  MAX_BATCH_LINES,
  MAX_BATCH_VALUES,
  MAX_KEY_BYTES,
  MAX_LINE_FIELDS,
  MINUS,
  NEWLINE,
  SPACE,
} from '../constants';
import { Field, fieldSpelled, Measurement, Series, seriesSpelled } from './dictionary';
import { digitAt, isDigit, leadingDigits, valueOfDigits } from './digits';
import { TIME_WORD } from './key';
import { byteAt, Region } from './region';
import { abandonRow, cells, commitRow, rows } from './staging';
import { MAX_DIGITS, readValue, UNUSUAL } from './value';

const input = new Region();
let inputEnd: usize = 0;
let unitNs: u64 = 1;
let maxUnits: u64 = 0;
let defaultTime: i64 = 0;
let previousSeries: Series | null = null;

/** Returns where the caller must put `length` bytes of lines. One that no newline ends counts as unusual. */
export function beginInput(length: usize, unit: u64, timeOfBareLines: i64): usize {
  inputEnd = input.reserve(length) + length;
  store<u8>(inputEnd, 0);
  unitNs = unit;
  maxUnits = ((i64.MAX_VALUE as u64) - 1) / unit;
  defaultTime = timeOfBareLines;
  return input.start;
}

/** Stages lines from an offset in the input, up to the first that is unusual or does not fit. Returns its offset. */
export function readLines(offset: usize): usize {
  let at = input.start + offset;
  while (at < inputEnd && !isBatchFull()) {
    const newline = readLine(at);
    if (newline === UNUSUAL) break;
    at = newline + 1;
  }
  abandonRow();
  return at - input.start;
}

export function isBatchFull(): bool {
  return rows.length >= MAX_BATCH_LINES || cells.length >= MAX_BATCH_VALUES;
}

function readLine(start: usize): usize {
  // Blanks and comments all begin with a byte this low.
  if (byteAt(start) <= HASH) return UNUSUAL;
  const series = readKey(start);
  if (!series || series.verdict !== KEY_SOUND) return UNUSUAL;
  // Each spelling is one byte longer than the key or name in it.
  const maxSpellingBytes = ((MAX_KEY_BYTES - FIELD_SEPARATOR_BYTES + 2) as usize) - series.length;
  let previous = series.measurement.lineStart;
  let at = start + series.length - 1;
  const maxCells = cells.length + MAX_LINE_FIELDS;
  do {
    if (cells.length === maxCells) return UNUSUAL;
    const field = readFieldName(series.measurement, previous, at + 1);
    if (!field || (field.length as isize) > (maxSpellingBytes as isize)) return UNUSUAL;
    at = readValue(field, at + 1 + field.length, inputEnd);
    if (at === UNUSUAL) return UNUSUAL;
    previous = field;
  } while (byteAt(at) === COMMA);
  if (byteAt(at) !== NEWLINE) return byteAt(at) === SPACE ? readTime(series, at + 1) : UNUSUAL;
  commitRow(series, defaultTime);
  return at;
}

/** Expects the series that followed the previous line's last time, and searches only if that is wrong. */
function readKey(start: usize): Series | null {
  const previous = previousSeries;
  let series = previous ? previous.successor : null;
  if (!series || !series.isAt(start, inputEnd)) {
    const space = findKeyEnd(start);
    if (space === UNUSUAL) return null;
    series = seriesSpelled(start, space + 1);
    if (previous) previous.successor = series;
  }
  previousSeries = series;
  return series;
}

function findKeyEnd(start: usize): usize {
  const end = min(inputEnd, start + (MAX_KEY_BYTES as usize));
  for (let at = start; at < end; ) {
    const found = i8x16.bitmask(i8x16.le_u(v128.load(at), i8x16.splat(SPACE as i8)));
    if (found === 0) {
      at += 16;
      continue;
    }
    at += ctz(found) as usize;
    if (byteAt(at) === NEWLINE) break;
    if (byteAt(at) === SPACE && byteAt(at - 1) !== BACKSLASH) return at;
    // After two backslashes, InfluxDB's line splitter and its key scanner disagree on whether a space is escaped.
    if (byteAt(at - 1) === BACKSLASH && byteAt(at - 2) === BACKSLASH) break;
    at++;
  }
  return UNUSUAL;
}

/** Expects the field that followed `previous` last time, and searches only if that is wrong. */
function readFieldName(measurement: Measurement, previous: Field, start: usize): Field | null {
  const expected = previous.successor;
  if (expected && expected.isAt(start, inputEnd)) return expected;
  let at = start;
  while (byteAt(at) > SPACE && byteAt(at) !== EQUALS && byteAt(at) !== COMMA && byteAt(at) !== BACKSLASH) at++;
  if (at === start || at - start > (MAX_KEY_BYTES as usize) || byteAt(at) !== EQUALS) return null;
  if (at - start === 4 && load<u32>(start) === TIME_WORD) return null;
  const field = fieldSpelled(measurement, start, at + 1);
  previous.successor = field;
  return field;
}

/** Commits the row and returns where its line ends. */
function readTime(series: Series, start: usize): usize {
  const isNegative = byteAt(start) === MINUS;
  const first = isNegative ? start + 1 : start;
  let units: u64 = 0;
  let at = first;
  for (; leadingDigits(load<u64>(at)) === 8; at += 8) units = units * 100000000 + valueOfDigits(load<u64>(at));
  for (; isDigit(at); at++) units = units * 10 + digitAt(at);
  if (at === first || at - first > MAX_DIGITS || units > maxUnits || byteAt(at) !== NEWLINE) return UNUSUAL;
  const time = (units * unitNs) as i64;
  commitRow(series, isNegative ? -time : time);
  return at;
}
