/** A version as batches, logs, data files and a store's state all hold it. */
import type { ByteReader } from './bytes/reader.ts';
import type { ByteWriter } from './bytes/writer.ts';
import type { NodeId } from './ids.ts';
import type { Version } from './version.ts';

export function writeVersion(writer: ByteWriter, version: Version): void {
  writer.varint(version.micros);
  writer.varint(version.node);
}

export function readVersion(reader: ByteReader): Version {
  return { micros: reader.varint(), node: reader.varint() as NodeId };
}
