/** A file's versions, ascending, in groups that are decoded only when an overwrite or a delete needs them. */
import { ByteReader } from '../../../shared/bytes/reader.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import { readIntegers, writeIntegers } from '../codec/integers.ts';
import type { VersionTable } from '../merge/source.ts';
import { type Span, VERSIONS_PER_GROUP } from './format.ts';
import type { PageReader } from './page-reader.ts';

/** 64 KiB each. */
const MAX_DECODED_GROUPS = 32;

interface Group {
  readonly micros: Float64Array;
  readonly nodes: Float64Array;
}

export function writeVersionGroup(writer: ByteWriter, { micros, nodes }: Group): void {
  const stream = new ByteWriter();
  writeIntegers(stream, micros);
  writer.bytes(stream.view());
  writeIntegers(writer, nodes);
}

export class StoredVersions implements VersionTable {
  private readonly decoded = new Map<number, Group>();

  constructor(
    private readonly pages: PageReader,
    private readonly spans: readonly Span[],
    readonly size: number,
  ) {}

  micros(ordinal: number): number {
    return this.groupOf(ordinal).micros[ordinal % VERSIONS_PER_GROUP];
  }

  node(ordinal: number): number {
    return this.groupOf(ordinal).nodes[ordinal % VERSIONS_PER_GROUP];
  }

  private groupOf(ordinal: number): Group {
    const index = Math.floor(ordinal / VERSIONS_PER_GROUP);
    return this.decoded.get(index) ?? this.decode(index);
  }

  private decode(index: number): Group {
    const { offset, length } = this.spans[index];
    const count = Math.min(VERSIONS_PER_GROUP, this.size - index * VERSIONS_PER_GROUP);
    const reader = new ByteReader(this.pages.read(offset, length));
    const microsBytes = reader.varint();
    const micros = readIntegers(reader, reader.position + microsBytes, count);
    const group = { micros, nodes: readIntegers(reader, length, count) };
    if (this.decoded.size >= MAX_DECODED_GROUPS) this.decoded.clear();
    this.decoded.set(index, group);
    return group;
  }
}
