/** The bytes of a batch, as specified in docs/formats/batch.md. */
import { FormatError } from '../bytes/format-error.ts';
import { decodeFrame, encodeFrame, type FrameFormat } from '../bytes/frame.ts';
import { ByteReader } from '../bytes/reader.ts';
import { ByteWriter } from '../bytes/writer.ts';
import { FIELD_TYPES } from '../values.ts';
import { readVersion, writeVersion } from '../version-codec.ts';
import type { Batch, Column, SeriesKeys, Table } from './batch.ts';
import { readValues, writeValues } from './values-codec.ts';

export const BATCH_FORMAT: FrameFormat = {
  name: 'batch',
  magic: 'TMBA',
  version: 1,
  maxBytes: 1 << 30,
  compress: true,
};

const SCRATCH_BYTES = 1 << 16;
const MAX_KEPT_SCRATCH_BYTES = 8 << 20;

// Encoding is synchronous and the frame is a copy, so one buffer serves every call.
let scratch = new ByteWriter(SCRATCH_BYTES);

/** One self-checking frame. */
export function encodeBatch(batch: Batch): Uint8Array {
  const writer = scratch;
  writer.length = 0;
  writer.varint(batch.versions.length);
  for (const version of batch.versions) writeVersion(writer, version);
  writeSeries(writer, batch.series);
  writer.varint(batch.tables.length);
  for (const table of batch.tables) writeTable(writer, table);
  if (writer.buffer.length > MAX_KEPT_SCRATCH_BYTES) scratch = new ByteWriter(SCRATCH_BYTES);
  return encodeFrame(BATCH_FORMAT, writer.view());
}

/** Throws a `FormatError` unless `frame` is exactly one whole batch. The result shares no memory with it. */
export function decodeBatch(frame: Uint8Array): Batch {
  const payload = decodeFrame(BATCH_FORMAT, frame);
  const reader = new ByteReader(payload);
  const versions = readList(reader, () => readVersion(reader));
  if (versions.length === 0) throw new FormatError('malformed', 'the batch has no version');
  const series = readSeries(reader, payload.buffer !== frame.buffer);
  const tables = readList(reader, () => readTable(reader, series.hashes.length, versions.length));
  reader.expectEnd();
  return { versions, series, tables };
}

function writeSeries(writer: ByteWriter, { bytes, offsets, hashes }: SeriesKeys): void {
  writer.varint(hashes.length);
  writer.raw(hashes);
  for (let i = 0; i < hashes.length; i++) writer.varint(offsets[i + 1] - offsets[i]);
  writer.raw(bytes.subarray(offsets[0], offsets[hashes.length]));
}

/** Keys may be most of a batch, so they stay where they are if decompressing has already copied them. */
function readSeries(reader: ByteReader, isCopy: boolean): SeriesKeys {
  const hashes = reader.array(Uint32Array, reader.varint());
  const offsets = new Uint32Array(hashes.length + 1);
  for (let i = 0; i < hashes.length; i++) offsets[i + 1] = offsets[i] + reader.varint();
  const stored = reader.raw(offsets[hashes.length]);
  const bytes = isCopy ? new Uint8Array(stored.buffer, stored.byteOffset, stored.length) : new Uint8Array(stored);
  return { bytes, offsets, hashes };
}

function writeTable(writer: ByteWriter, table: Table): void {
  writer.string(table.measurement);
  writer.varint(table.series.length);
  writer.raw(table.series);
  writer.raw(table.times);
  writer.uint8(table.versions === undefined ? 0 : 1);
  if (table.versions !== undefined) writer.raw(table.versions);
  writer.varint(table.columns.length);
  for (const { field, rows, values } of table.columns) {
    writer.string(field.name);
    writer.uint8(FIELD_TYPES.indexOf(field.type));
    writer.varint(values.length);
    if (rows !== undefined && rows.length < table.series.length) writer.raw(rows);
    writeValues(writer, field.type, values);
  }
}

function readTable(reader: ByteReader, seriesCount: number, versionCount: number): Table {
  const measurement = reader.string();
  const rowCount = reader.varint();
  const series = readIndexes(reader, rowCount, seriesCount);
  const times = reader.array(BigInt64Array, rowCount);
  const versions = reader.uint8() === 0 ? undefined : readIndexes(reader, rowCount, versionCount);
  return { measurement, series, times, versions, columns: readList(reader, () => readColumn(reader, rowCount)) };
}

function readColumn(reader: ByteReader, rowCount: number): Column {
  const name = reader.string();
  const type = FIELD_TYPES.at(reader.uint8());
  if (type === undefined) throw new FormatError('malformed', `the field ${JSON.stringify(name)} has an unknown type`);
  const count = reader.varint();
  const rows = count === rowCount ? undefined : readIndexes(reader, count, rowCount);
  return { field: { name, type }, rows, values: readValues(reader, type, count) };
}

function readIndexes(reader: ByteReader, count: number, limit: number): Uint32Array {
  const indexes = reader.array(Uint32Array, count);
  for (let i = 0; i < count; i++) {
    if (indexes[i] >= limit) throw new FormatError('malformed', `the batch refers to entry ${indexes[i]} of ${limit}`);
  }
  return indexes;
}

function readList<T>(reader: ByteReader, readItem: () => T): T[] {
  const items: T[] = [];
  for (let left = reader.varint(); left > 0; left--) items.push(readItem());
  return items;
}
