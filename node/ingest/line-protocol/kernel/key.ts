// Checks the `measurement,key=value,…` that starts a line, and sorts its tags. Holds the key last scanned.
import {
  BACKSLASH,
  COMMA,
  DUPLICATE_TAGS,
  EQUALS,
  INVALID_TAG_FORMAT,
  MAX_KEY_BYTES,
  MISSING_FIELDS,
  MISSING_MEASUREMENT,
  MISSING_TAG_KEY,
  MISSING_TAG_VALUE,
  QUOTE,
  SPACE,
} from '../constants';
import { byteAt, Records } from './region';

@unmanaged
class Tag {
  start: usize = 0;
  keyEnd: usize = 0;
  end: usize = 0;
}

/** The bytes of `time`, as a little-endian word. */
export const TIME_WORD: u32 = 0x656d6974;

const tags = new Records<Tag>();
let keyStart: usize = 0;
let measurementEnd: usize = 0;
let wasSorted = true;

/** The length of the key at `start` of a line that ends at `end`, which may be over the limit; or a negative fault. */
export function scanKey(start: usize, end: usize): i32 {
  keyStart = start;
  tags.length = 0;
  if (byteAt(start) === COMMA) return MISSING_MEASUREMENT;
  let at = nextSeparator(start + 1, end);
  while (at < end && byteAt(at) === EQUALS) at = nextSeparator(at + 1, end);
  measurementEnd = at;

  while (at < end && byteAt(at) === COMMA) {
    const tag = tags.push();
    tag.start = at + 1;
    tag.keyEnd = nextSeparator(tag.start, end);
    if (tag.keyEnd === tag.start) return MISSING_TAG_KEY;
    const value = tag.keyEnd + 1;
    if (value >= end || byteAt(tag.keyEnd) !== EQUALS) return MISSING_TAG_VALUE;
    if (byteAt(value) === COMMA || byteAt(value) === SPACE) return MISSING_TAG_VALUE;
    // The first byte of a value may be an unescaped `=`.
    at = nextSeparator(value + 1, end);
    if (at < end && byteAt(at) === EQUALS) return INVALID_TAG_FORMAT;
    tag.end = at;
  }
  if (at >= end) return MISSING_FIELDS;
  const length = (at - start) as i32;
  return length > MAX_KEY_BYTES || sortTags() ? length : DUPLICATE_TAGS;
}

export function hasTimeTag(): bool {
  for (let i = 0; i < tags.length; i++) {
    const tag = tags.at(i);
    if (tag.keyEnd - tag.start === 4 && load<u32>(tag.start) === TIME_WORD) return true;
  }
  return false;
}

export function isCanonical(): bool {
  return wasSorted && measurementLength() === measurementEnd - keyStart;
}

/** Of the measurement in the canonical key. */
export function measurementLength(): usize {
  let length: usize = 0;
  for (let at = keyStart; at < measurementEnd; at++) if (!isNeedlessEscape(at)) length++;
  return length;
}

/** Writes the key, with its tags in order, into padded memory. Returns its length. */
export function writeCanonicalKey(out: usize): usize {
  let at = out;
  for (let from = keyStart; from < measurementEnd; from++) if (!isNeedlessEscape(from)) store<u8>(at++, byteAt(from));
  for (let i = 0; i < tags.length; i++) at = copyShort(at, tags.at(i).start - 1, tags.at(i).end);
  return at - out;
}

/** In a measurement, `=` and `"` mean the same with a backslash as without. */
function isNeedlessEscape(at: usize): bool {
  return byteAt(at) === BACKSLASH && (byteAt(at + 1) === EQUALS || byteAt(at + 1) === QUOTE);
}

/** Copies 16 bytes at a time, overshooting, which beats `memory.copy` on a few. Returns the end of the copy. */
function copyShort(out: usize, start: usize, end: usize): usize {
  for (let offset: usize = 0; start + offset < end; offset += 16) v128.store(out + offset, v128.load(start + offset));
  return out + end - start;
}

/** The next comma, space or equals sign that no backslash precedes; `end` if there is none. */
function nextSeparator(from: usize, end: usize): usize {
  for (let at = from; at < end; ) {
    const bytes = v128.load(at);
    const commasOrSpaces = v128.or(
      i8x16.eq(bytes, i8x16.splat(COMMA as i8)),
      i8x16.eq(bytes, i8x16.splat(SPACE as i8)),
    );
    const found = i8x16.bitmask(v128.or(commasOrSpaces, i8x16.eq(bytes, i8x16.splat(EQUALS as i8))));
    if (found === 0) {
      at += 16;
    } else {
      at += ctz(found) as usize;
      if (byteAt(at - 1) !== BACKSLASH) return min(at, end);
      at++;
    }
  }
  return end;
}

/** A binary insertion sort that tries the end first, where a sorted key's tags go. False if two keys are equal. */
function sortTags(): bool {
  wasSorted = true;
  for (let i = 1; i < tags.length; i++) {
    let low = 0;
    for (let high = i, middle = i - 1; low < high; middle = (low + high) >>> 1) {
      const order = compareKeys(tags.at(middle), tags.at(i));
      if (order === 0) return false;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    if (low < i) moveTagBack(i, low);
  }
  return true;
}

function moveTagBack(from: i32, to: i32): void {
  wasSorted = false;
  const start = tags.at(from).start;
  const keyEnd = tags.at(from).keyEnd;
  const end = tags.at(from).end;
  const tag = tags.at(to);
  const address = changetype<usize>(tag);
  memory.copy(address + offsetof<Tag>(), address, ((from - to) as usize) * offsetof<Tag>());
  tag.start = start;
  tag.keyEnd = keyEnd;
  tag.end = end;
}

function compareKeys(a: Tag, b: Tag): i32 {
  let left = a.start;
  let right = b.start;
  for (; left < a.keyEnd && right < b.keyEnd; left++, right++) {
    if (byteAt(left) !== byteAt(right)) return byteAt(left) - byteAt(right);
  }
  return ((a.keyEnd - left) as i32) - ((b.keyEnd - right) as i32);
}
