/** One field's values in one block: a byte of flags, perhaps a summary, then the values in their type's codec. */
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { FieldType, Values } from '../../../shared/values.ts';
import type { BlockSummary } from '../reader.ts';
import { readIntegers, wideAs } from './integers.ts';
import { decode, kernel, loadValues, summary, takeDoubles, takeIntegers, writeEncoded } from './kernel.ts';
import { readStrings, writeStrings } from './strings.ts';
import {
  isExactForIntegers,
  readFloatSummary,
  readIntegerSummary,
  writeFloatSummary,
  writeIntegerSummary,
} from './summary.ts';

const HAS_SUMMARY = 1;
/** Some integer is too large for a double. */
const IS_WIDE = 2;

/** Fewer values than this decode about as fast as a summary does. */
const MIN_SUMMARISED = 64;

/** The flags, then at most a scale and five numbers of eight bytes. */
export const MAX_SUMMARY_BYTES = 42;

export function writeColumn(writer: ByteWriter, type: FieldType, values: Values): void {
  if (Array.isArray(values)) {
    writer.uint8(0);
    writeStrings(writer, values);
    return;
  }
  const count = values.length;
  loadValues(values);
  if (!(values instanceof Float64Array)) {
    if (!kernel.areSafe(count, type === 'unsigned' ? 1 : 0)) {
      writer.uint8(IS_WIDE);
      writeEncoded(writer, kernel.encodeIntegers(count));
      return;
    }
    kernel.toDoubles(count);
  }
  writeFlagsAndSummary(writer, type, values);
  if (type !== 'float') kernel.toIntegers(count);
  writeEncoded(writer, type === 'float' ? kernel.encodeFloats(count) : kernel.encodeIntegers(count));
}

export function readSummary(reader: ByteReader, type: FieldType, count: number): BlockSummary | undefined {
  if ((reader.uint8() & HAS_SUMMARY) === 0) return undefined;
  return type === 'float' ? readFloatSummary(reader) : readIntegerSummary(reader, count);
}

/** Reads up to the reader's position `end`. */
export function readColumn(reader: ByteReader, end: number, type: FieldType, count: number): Values {
  const flags = reader.buffer[reader.position];
  readSummary(reader, type, count);
  if (type === 'string') return readStrings(reader, end, count);
  if (type !== 'float' && (flags & IS_WIDE) === 0) return readIntegers(reader, end, count);
  decode(reader, end, type === 'float' ? kernel.decodeFloats : kernel.decodeIntegers, count);
  return type === 'float' ? takeDoubles(count) : wideAs(type, takeIntegers(count));
}

/** The kernel holds `values` as doubles. */
function writeFlagsAndSummary(writer: ByteWriter, type: FieldType, values: Exclude<Values, string[]>): void {
  const count = values.length;
  if (type === 'boolean' || count < MIN_SUMMARISED) {
    writer.uint8(0);
    return;
  }
  kernel.summarise(count);
  const found = {
    min: summary[0],
    max: summary[1],
    sum: summary[2],
    first: Number(values[0]),
    last: Number(values[count - 1]),
  };
  const isExact = type === 'float' ? !Number.isNaN(found.sum) : isExactForIntegers(found, count);
  writer.uint8(isExact ? HAS_SUMMARY : 0);
  if (isExact && type === 'float') writeFloatSummary(writer, found);
  else if (isExact) writeIntegerSummary(writer, found, count);
}
