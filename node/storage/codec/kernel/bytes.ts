/** One cursor into the encoded bytes, for writing or for reading. */
import { BYTES } from './memory';

export let cursor: usize = 0;

export function rewind(): void {
  cursor = BYTES;
}

export function advance(count: usize): void {
  cursor += count;
}

export function putByte(value: u32): void {
  store<u8>(cursor++, <u8>value);
}

export function getByte(): u32 {
  return <u32>load<u8>(cursor++);
}

export function putWord(value: i64): void {
  store<i64>(cursor, value);
  cursor += 8;
}

export function getWord(): i64 {
  cursor += 8;
  return load<i64>(cursor - 8);
}

export function putVarint(value: u64): void {
  let rest = value;
  for (; rest >= 0x80; rest >>= 7) putByte(<u32>rest | 0x80);
  putByte(<u32>rest);
}

export function getVarint(): u64 {
  let value: u64 = 0;
  for (let shift: u64 = 0; shift < 64; shift += 7) {
    const byte = getByte();
    value |= (<u64>(byte & 0x7f)) << shift;
    if (byte < 0x80) return value;
  }
  return unreachable();
}

export function putSigned(value: i64): void {
  putVarint(<u64>((value << 1) ^ (value >> 63)));
}

export function getSigned(): i64 {
  const zigzag = getVarint();
  return <i64>(zigzag >> 1) ^ -(<i64>(zigzag & 1));
}
