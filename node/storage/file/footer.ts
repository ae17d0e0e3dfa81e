import { FormatError } from '../../../shared/bytes/format-error.ts';
import { decodeFrame, encodeFrame, FRAME_HEADER_BYTES, readFrame } from '../../../shared/bytes/frame.ts';
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { FIELD_TYPES } from '../../../shared/values.ts';
import { readVersion, writeVersion } from '../../../shared/version-codec.ts';
import type { Extent, StoredField } from '../merge/source.ts';
import { DamagedFileError } from './damaged-file-error.ts';
import { FILE_FOOTER, FILE_HEADER, type Span } from './format.ts';
import type { PageReader } from './page-reader.ts';

export type FieldName = Omit<StoredField, 'id'>;

/** What a file says of itself, small enough to keep for every shard, open or not. */
export interface FileFacts extends Extent {
  /** 1 for a flush, and one more for each round of compaction. */
  readonly level: number;
  /** The most points that the writer would put in a block. */
  readonly pointsPerBlock: number;
  /** Tombstones up to this id hide nothing in the file. */
  readonly purgedThrough: number;
  readonly seriesCount: number;
  readonly blockCount: number;
  readonly valueCount: number;
  readonly versionCount: number;
}

export interface Footer {
  readonly facts: FileFacts;
  /** Blocks name their fields by position in this list. */
  readonly fields: readonly FieldName[];
  readonly versionGroups: readonly Span[];
  readonly seriesGroups: readonly Span[];
}

const COUNTS = [
  'level',
  'pointsPerBlock',
  'purgedThrough',
  'seriesCount',
  'blockCount',
  'valueCount',
  'versionCount',
] as const;

export function writeFooter(out: ByteWriter, { facts, fields, versionGroups, seriesGroups }: Footer): void {
  const writer = new ByteWriter();
  writer.int64(facts.firstTime);
  writer.int64(facts.lastTime);
  writeVersion(writer, facts.lowestVersion);
  writeVersion(writer, facts.highestVersion);
  for (const name of COUNTS) writer.varint(facts[name]);
  writer.varint(fields.length);
  for (const field of fields) {
    writer.string(field.measurement);
    writer.string(field.name);
    writer.uint8(FIELD_TYPES.indexOf(field.type));
  }
  for (const spans of [versionGroups, seriesGroups]) {
    writer.varint(spans.length);
    for (const span of spans) for (const number of [span.offset, span.length]) writer.varint(number);
  }
  const frame = encodeFrame(FILE_FOOTER, writer.view());
  out.raw(frame);
  out.uint32(frame.length);
}

/** Throws a `DamagedFileError`, or a `FormatError` with the code `version` for a sound file of another format. */
export function readFooter(pages: PageReader): Footer {
  return reportingDamage(pages.path, () => {
    readFrame(FILE_HEADER, pages.readRaw(0, FRAME_HEADER_BYTES + FILE_HEADER.maxBytes), 0);
    const end = pages.contentBytes - 4;
    const length = pages.read(end, 4).readUInt32LE(0);
    const reader = new ByteReader(decodeFrame(FILE_FOOTER, pages.read(end - length, length)));
    const footer = {
      facts: readFacts(reader),
      fields: readList(reader, readField),
      versionGroups: readList(reader, readSpan),
      seriesGroups: readList(reader, readSpan),
    };
    reader.expectEnd();
    return footer;
  });
}

/** Blames the file at `path` for bytes that `read` cannot parse. */
export function reportingDamage<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    if (error.code === 'version') throw new FormatError('version', `${path}: ${error.message}`);
    throw new DamagedFileError(path, error.message);
  }
}

function readFacts(reader: ByteReader): FileFacts {
  const extent = {
    firstTime: reader.int64(),
    lastTime: reader.int64(),
    lowestVersion: readVersion(reader),
    highestVersion: readVersion(reader),
  };
  const counts = Object.fromEntries(COUNTS.map((name) => [name, reader.varint()]));
  return { ...extent, ...(counts as Record<(typeof COUNTS)[number], number>) };
}

function readList<T>(reader: ByteReader, readItem: (reader: ByteReader) => T): T[] {
  const items: T[] = [];
  for (let left = reader.varint(); left > 0; left--) items.push(readItem(reader));
  return items;
}

function readField(reader: ByteReader): FieldName {
  const field = { measurement: reader.string(), name: reader.string(), type: FIELD_TYPES[reader.uint8()] };
  if (field.type === undefined) throw new FormatError('malformed', `field "${field.name}" has an unknown type`);
  return field;
}

function readSpan(reader: ByteReader): Span {
  return { offset: reader.varint(), length: reader.varint() };
}
