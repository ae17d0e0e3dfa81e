// Reads one field value. The input ends in a NUL, which stops every loop here but a string's.
import {
  BACKSLASH,
  BOOLEAN,
  COMMA,
  DOT,
  FLOAT,
  INTEGER,
  LOWER_I,
  LOWER_U,
  MINUS,
  QUOTE,
  SPACE,
  STRING,
  UNSIGNED,
} from '../constants';
import { decimalToFloat } from './decimal';
import { Field } from './dictionary';
import { digitAt, isDigit, leadingDigits, valueOfDigits } from './digits';
import { parseFloatText } from './host';
import { byteAt } from './region';
import { addCell, cells } from './staging';

/** Returned in place of an address when a line is not of the usual kind, and the plain parser must judge it. */
export const UNUSUAL: usize = 0;

/** The most digits that always fit in 64 bits. */
export const MAX_DIGITS: usize = 19;

/** Stages the value at `start` and returns where it ends. */
export function readValue(field: Field, start: usize, inputEnd: usize): usize {
  // Integers of up to seven digits, with no branch on their length.
  const word = load<u64>(start);
  const length = leadingDigits(word);
  if (length - 1 >= 7 || byteAt(start + length) !== LOWER_I) return readAnyValue(field, start, inputEnd);
  const cell = cells.push();
  cell.column = field.column(INTEGER);
  cell.bits = valueOfDigits(word << (64 - 8 * (length as u64)));
  return start + length + 1;
}

function readAnyValue(field: Field, start: usize, inputEnd: usize): usize {
  const isNegative = byteAt(start) === MINUS;
  const first = isNegative ? start + 1 : start;
  let digits: u64 = 0;
  let at = first;
  for (; isDigit(at); at++) digits = digits * 10 + digitAt(at);
  const next = byteAt(at);
  if (at === first) return next === QUOTE && !isNegative ? readString(field, at + 1, inputEnd) : readWord(field, start);

  if (next === LOWER_I || next === LOWER_U) {
    if (at - first > MAX_DIGITS || (digits as i64) < 0 || (isNegative && next === LOWER_U)) return UNUSUAL;
    addCell(field, next === LOWER_I ? INTEGER : UNSIGNED, isNegative ? 0 - digits : digits);
    return at + 1;
  }

  let digitCount = at - first;
  let scale: usize = 0;
  if (next === DOT) {
    for (at++; digits !== 0 && leadingDigits(load<u64>(at)) === 8; at += 8, scale += 8, digitCount += 8) {
      digits = digits * 100000000 + valueOfDigits(load<u64>(at));
    }
    for (; isDigit(at); at++, scale++) {
      if (digits === 0 && digitCount < MAX_DIGITS) digitCount = 0;
      digits = digits * 10 + digitAt(at);
      digitCount++;
    }
  }
  const value = digitCount <= MAX_DIGITS && endsValue(at) ? decimalToFloat(digits, scale) : f64.NaN;
  if (isNaN(value)) return readWord(field, start);
  addCell(field, FLOAT, reinterpret<u64>(isNegative ? -value : value));
  return at;
}

/** A boolean, or a float that needs more than a division. */
function readWord(field: Field, start: usize): usize {
  let end = start;
  while (!endsValue(end)) end++;
  if (spells(start, end, 'true') || spells(start, end, 'True') || spells(start, end, 'TRUE')) {
    addCell(field, BOOLEAN, 1);
  } else if (spells(start, end, 'false') || spells(start, end, 'False') || spells(start, end, 'FALSE')) {
    addCell(field, BOOLEAN, 0);
  } else {
    const value = parseFloatText(start, end);
    if (isNaN(value)) return UNUSUAL;
    addCell(field, FLOAT, reinterpret<u64>(value));
  }
  return end;
}

/** Whether the bytes are `word` or its first letter. */
function spells(start: usize, end: usize, word: string): bool {
  const length = (end - start) as i32;
  if (length !== 1 && length !== word.length) return false;
  for (let i = 0; i < length; i++) if (byteAt(start + (i as usize)) !== word.charCodeAt(i)) return false;
  return true;
}

function readString(field: Field, start: usize, inputEnd: usize): usize {
  for (let at = start; at < inputEnd; at++) {
    if (byteAt(at) === BACKSLASH) {
      at++;
    } else if (byteAt(at) === QUOTE) {
      addCell(field, STRING, (start as u64) | ((at as u64) << 32));
      return at + 1;
    }
  }
  return UNUSUAL;
}

function endsValue(at: usize): bool {
  return byteAt(at) <= SPACE || byteAt(at) === COMMA;
}
