import { FormatError } from '../bytes/format-error.ts';
import type { ByteReader } from '../bytes/reader.ts';
import type { ByteWriter } from '../bytes/writer.ts';
import type { FieldType, Values } from '../values.ts';

// How a column of numbers is laid out. Small integers are narrowed, which leaves LZ4 and the disk less to do.
const INT8 = 1;
const INT16 = 2;
const INT32 = 3;
const FLOAT64 = 4;
const WIDE = 5;

export function writeValues(writer: ByteWriter, type: FieldType, values: Values): void {
  if (Array.isArray(values)) {
    for (const value of values) writer.string(value);
  } else if (values instanceof Float64Array) {
    if (type === 'float') writeNumbers(writer, values, FLOAT64);
    else if (!writeAsBytes(writer, values)) writeNumbers(writer, values, widerLayout(values));
  } else {
    writer.uint8(WIDE);
    writer.raw(values);
  }
}

export function readValues(reader: ByteReader, type: FieldType, count: number): Values {
  if (type === 'string') return Array.from({ length: count }, () => reader.string());
  const layout = reader.uint8();
  if (layout === INT8) return new Float64Array(reader.array(Int8Array, count));
  if (layout === INT16) return new Float64Array(reader.array(Int16Array, count));
  if (layout === INT32) return new Float64Array(reader.array(Int32Array, count));
  if (layout === FLOAT64) return reader.array(Float64Array, count);
  if (layout === WIDE && type === 'integer') return reader.array(BigInt64Array, count);
  if (layout === WIDE && type === 'unsigned') return reader.array(BigUint64Array, count);
  throw new FormatError('malformed', `a ${type} column has the unknown layout ${layout}`);
}

/** The usual case, in one pass. False, with nothing written, if some integer needs more than a byte. */
function writeAsBytes(writer: ByteWriter, values: Float64Array): boolean {
  writer.reserve(1 + values.length);
  const out = writer.buffer;
  const start = writer.length + 1;
  for (let i = 0; i < values.length; i++) {
    const byte = (values[i] << 24) >> 24;
    if (byte !== values[i]) return false;
    out[start + i] = byte;
  }
  out[start - 1] = INT8;
  writer.length = start + values.length;
  return true;
}

function widerLayout(values: Float64Array): number {
  let magnitudeBits = 0;
  for (let i = 0; i < values.length; i++) {
    const word = values[i] | 0;
    if (word !== values[i]) return FLOAT64;
    magnitudeBits |= word ^ (word >> 31);
  }
  return magnitudeBits < 1 << 15 ? INT16 : INT32;
}

function writeNumbers(writer: ByteWriter, values: Float64Array, layout: number): void {
  writer.uint8(layout);
  writer.raw(layout === FLOAT64 ? values : layout === INT16 ? new Int16Array(values) : new Int32Array(values));
}
