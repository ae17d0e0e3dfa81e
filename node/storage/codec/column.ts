/** One field's values in one block: a byte of flags, perhaps a summary, then the values in their type's codec. */
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { FieldType, Values } from '../../../shared/values.ts';
import type { BlockSummary } from '../reader.ts';
import { readFloats, writeFloats } from './floats.ts';
import { MAX_STREAM_INTEGER, readIntegers, writeIntegers } from './integers.ts';
import { newFloats } from './slab.ts';
import { readStrings, writeStrings } from './strings.ts';
import { narrow, readWide, wideAs, widen, writeWide } from './wide.ts';

const HAS_SUMMARY = 1;
const IS_WIDE = 2;

/** Fewer values than this decode about as fast as a summary does. */
const MIN_SUMMARISED = 64;

export function writeColumn(writer: ByteWriter, type: FieldType, values: Values): void {
  if (Array.isArray(values)) {
    writer.uint8(0);
    writeStrings(writer, values);
  } else if (!(values instanceof Float64Array)) {
    const numbers = narrow(values);
    if (numbers === undefined) writeWideColumn(writer, values);
    else writeIntegerColumn(writer, numbers);
  } else if (type === 'float') writeFloatColumn(writer, values);
  else if (type === 'boolean') {
    writer.uint8(0);
    writeIntegers(writer, values);
  } else writeIntegerColumn(writer, values);
}

export function readSummary(reader: ByteReader, type: FieldType, count: number): BlockSummary | undefined {
  if ((reader.uint8() & HAS_SUMMARY) === 0) return undefined;
  if (type === 'float') {
    const picks = readFloats(reader, 4);
    return { min: picks[0], max: picks[1], sum: reader.float64(), first: picks[2], last: picks[3] };
  }
  const min = reader.signedVarint();
  const max = min + reader.varint();
  const sum = min * count + reader.varint();
  return { min, max, sum, first: min + reader.varint(), last: min + reader.varint() };
}

export function readColumn(reader: ByteReader, type: FieldType, count: number): Values {
  const flags = reader.buffer[reader.position];
  readSummary(reader, type, count);
  if (type === 'float') return readFloats(reader, count);
  if (type === 'string') return readStrings(reader, count);
  if ((flags & IS_WIDE) === 0) return readIntegers(reader, count);
  const wide = wideAs(type, readWide(reader, count, reader.int64()));
  return narrow(wide) ?? wide;
}

function writeFloatColumn(writer: ByteWriter, values: Float64Array): void {
  const summary = values.length < MIN_SUMMARISED ? undefined : summarise(values);
  if (summary === undefined || Number.isNaN(summary.sum)) writer.uint8(0);
  else {
    const picks = newFloats(4);
    picks.set([summary.min, summary.max, summary.first, summary.last]);
    writer.uint8(HAS_SUMMARY);
    writeFloats(writer, picks);
    writer.float64(summary.sum);
  }
  writeFloats(writer, values);
}

function writeIntegerColumn(writer: ByteWriter, values: Float64Array): void {
  const { min, max, sum, first, last } = summarise(values);
  const magnitude = Math.max(-min, max);
  if (magnitude > MAX_STREAM_INTEGER) {
    writeWideColumn(writer, widen(values));
    return;
  }
  const hasSummary = values.length >= MIN_SUMMARISED && magnitude * values.length < 2 ** 52;
  writer.uint8(hasSummary ? HAS_SUMMARY : 0);
  if (hasSummary) {
    writer.signedVarint(min);
    writer.varint(max - min);
    writer.varint(sum - min * values.length);
    writer.varint(first - min);
    writer.varint(last - min);
  }
  writeIntegers(writer, values);
}

function writeWideColumn(writer: ByteWriter, values: BigInt64Array | BigUint64Array): void {
  writer.uint8(IS_WIDE);
  writer.int64(BigInt.asIntN(64, values[0]));
  writeWide(writer, values);
}

function summarise(values: Float64Array): BlockSummary {
  const first = values[0];
  let min = first;
  let max = first;
  let sum = first;
  for (let i = 1; i < values.length; i++) {
    const value = values[i];
    if (value < min) min = value;
    if (value > max) max = value;
    sum += value;
  }
  return { min, max, sum, first, last: values[values.length - 1] };
}
