/** A block's minimum, maximum, sum, first and last value, in a few bytes that are quick to read. */
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { BlockSummary } from '../reader.ts';

const SCALES = [1, 10, 100, 1000, 10_000];
const RAW = 255;
const MAX_DECIMAL = 2 ** 50;

/** Whether every partial sum of the integers was exact, with room to spare for the varints. */
export function isExactForIntegers({ min, max }: BlockSummary, count: number): boolean {
  return Math.max(-min, max) * count < 2 ** 52;
}

export function writeIntegerSummary(
  writer: ByteWriter,
  { min, max, sum, first, last }: BlockSummary,
  count: number,
): void {
  writer.signedVarint(min);
  writer.varint(max - min);
  writer.varint(sum - min * count);
  writer.varint(first - min);
  writer.varint(last - min);
}

export function readIntegerSummary(reader: ByteReader, count: number): BlockSummary {
  const min = reader.signedVarint();
  const max = min + reader.varint();
  const sum = min * count + reader.varint();
  return { min, max, sum, first: min + reader.varint(), last: min + reader.varint() };
}

export function writeFloatSummary(writer: ByteWriter, { min, max, sum, first, last }: BlockSummary): void {
  const picks = [min, max, first, last];
  const places = SCALES.findIndex((scale) => picks.every((value) => isDecimal(value, scale)));
  writer.uint8(places < 0 ? RAW : places);
  writer.float64(sum);
  for (const value of picks) {
    if (places < 0) writer.float64(value);
    else writer.signedVarint(Math.round(value * SCALES[places]));
  }
}

export function readFloatSummary(reader: ByteReader): BlockSummary {
  const places = reader.uint8();
  const sum = reader.float64();
  const next = (): number => (places === RAW ? reader.float64() : reader.signedVarint() / SCALES[places]);
  return { min: next(), max: next(), sum, first: next(), last: next() };
}

function isDecimal(value: number, scale: number): boolean {
  const scaled = Math.round(value * scale);
  return Math.abs(scaled) <= MAX_DECIMAL && scaled / scale === value && !Object.is(value, -0);
}
