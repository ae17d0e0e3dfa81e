// Decimal digits, one at a time or eight in a little-endian word.
import { ZERO } from '../constants';
import { byteAt } from './region';

const EACH_BYTE: u64 = u64.MAX_VALUE / 0xff;
const EACH_PAIR: u64 = u64.MAX_VALUE / 0xffff;
const EACH_HALF: u64 = u64.MAX_VALUE / 0xffffffff;

export function isDigit(at: usize): bool {
  return digitAt(at) <= 9;
}

export function digitAt(at: usize): u64 {
  return (byteAt(at) - ZERO) as u32 as u64;
}

/** A byte above 9 has its top bit set, before or after adding 0x76. A carry spoils only the bytes after such a one. */
export function leadingDigits(word: u64): usize {
  const digits = word ^ (EACH_BYTE * ZERO);
  return (ctz((digits | (digits + EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80)) >> 3) as usize;
}

/** Of eight digits, among which a zero byte counts as 0. Joins them into pairs, the pairs into fours, and those two. */
export function valueOfDigits(word: u64): u64 {
  const pairs = ((word & (EACH_BYTE * 0x0f)) * ((10 << 8) + 1)) >> 8;
  const fours = ((pairs & (EACH_PAIR * 0xff)) * ((100 << 16) + 1)) >> 16;
  return ((fours & (EACH_HALF * 0xffff)) * (((10000 as u64) << 32) + 1)) >> 32;
}
