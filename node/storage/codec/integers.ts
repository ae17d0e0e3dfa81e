import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { FieldType } from '../../../shared/values.ts';
import { decode, kernel, loadValues, takeDoubles, writeEncoded } from './kernel.ts';

/** Writes safe integers, at least one. The count is not stored. */
export function writeIntegers(writer: ByteWriter, values: Float64Array): void {
  loadValues(values);
  kernel.toIntegers(values.length);
  writeEncoded(writer, kernel.encodeIntegers(values.length));
}

/** Reads up to the reader's position `end`. */
export function readIntegers(reader: ByteReader, end: number, count: number): Float64Array {
  decode(reader, end, kernel.decodeIntegers, count);
  kernel.toDoubles(count);
  return takeDoubles(count);
}

/** The same memory, read as a field of `type` reads it. */
export function wideAs(type: FieldType, values: BigInt64Array): BigInt64Array | BigUint64Array {
  return type === 'unsigned' ? new BigUint64Array(values.buffer, values.byteOffset, values.length) : values;
}
