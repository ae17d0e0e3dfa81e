import { ByteReader } from '../../../shared/bytes/reader.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import { readColumn, readSummary } from '../codec/column.ts';
import { readIntegers } from '../codec/integers.ts';
import { evenlySpacedTimes, readTimes } from '../codec/times.ts';
import { ColumnList } from '../merge/column-list.ts';
import type { Rows, SourceBlock, SourceColumn, StoredField } from '../merge/source.ts';
import type { BlockSummary } from '../reader.ts';
import { PAGE_CONTENT_BYTES, type Span } from './format.ts';
import type { PageReader } from './page-reader.ts';

const MAX_VARINT_BYTES = 8;

/** A block in a data file. Only its header is parsed until someone asks for more. */
export class StoredBlock extends ColumnList implements SourceBlock {
  /** A small block is read once, and a large one section by section. */
  private readonly whole: ByteReader | undefined;

  constructor(
    private readonly pages: PageReader,
    private readonly span: Span,
    fileFields: readonly StoredField[],
    readonly firstTime: Timestamp,
    readonly lastTime: Timestamp,
  ) {
    super();
    this.whole = span.length <= PAGE_CONTENT_BYTES ? new ByteReader(pages.read(span.offset, span.length)) : undefined;
    const prefix = this.section(0, MAX_VARINT_BYTES);
    const headerBytes = prefix.varint();
    this.parseHeader(prefix.position, headerBytes, fileFields);
  }

  /** A reader at the block's byte `start`, valid until the next call. */
  section(start: number, length: number): ByteReader {
    if (this.whole === undefined) return new ByteReader(this.pages.read(this.span.offset + start, length));
    this.whole.position = start;
    return this.whole;
  }

  private parseHeader(start: number, length: number, fileFields: readonly StoredField[]): void {
    const header = this.section(start, length);
    const end = header.position + length;
    let at = start + length;
    while (header.position < end) {
      const code = header.varint();
      const firstTime = code & 1 ? header.int64() : this.firstTime;
      const lastTime = code & 1 ? header.int64() : this.lastTime;
      const rows = new StoredRows(this, code >>> 1, firstTime, lastTime, at, header.varint(), header.varint());
      at += rows.timesBytes + rows.versionsBytes;
      for (let left = header.varint(); left > 0; left--) {
        const field = fileFields[header.varint()];
        const sizeBytes = header.varint();
        this.add(field, new StoredColumn(this, field, rows, at, sizeBytes));
        at += sizeBytes;
      }
    }
  }
}

class StoredRows implements Rows {
  private decodedTimes: BigInt64Array | undefined;
  private decodedVersions: Float64Array | undefined;

  constructor(
    private readonly block: StoredBlock,
    readonly count: number,
    readonly firstTime: Timestamp,
    readonly lastTime: Timestamp,
    private readonly start: number,
    readonly timesBytes: number,
    readonly versionsBytes: number,
  ) {}

  times(): BigInt64Array {
    if (this.decodedTimes !== undefined) return this.decodedTimes;
    if (this.timesBytes === 0) this.decodedTimes = evenlySpacedTimes(this.count, this.firstTime, this.lastTime);
    else {
      const reader = this.block.section(this.start, this.timesBytes);
      this.decodedTimes = readTimes(reader, reader.position + this.timesBytes, this.count, this.firstTime);
    }
    return this.decodedTimes;
  }

  versions(): Float64Array {
    if (this.decodedVersions !== undefined) return this.decodedVersions;
    const reader = this.block.section(this.start + this.timesBytes, this.versionsBytes);
    this.decodedVersions = readIntegers(reader, reader.position + this.versionsBytes, this.count);
    return this.decodedVersions;
  }
}

class StoredColumn implements SourceColumn {
  private decoded: Values | undefined;

  constructor(
    private readonly block: StoredBlock,
    private readonly field: StoredField,
    readonly rows: StoredRows,
    private readonly start: number,
    readonly sizeBytes: number,
  ) {}

  summary(): BlockSummary | undefined {
    return readSummary(this.block.section(this.start, this.sizeBytes), this.field.type, this.rows.count);
  }

  values(): Values {
    if (this.decoded !== undefined) return this.decoded;
    const reader = this.block.section(this.start, this.sizeBytes);
    this.decoded = readColumn(reader, reader.position + this.sizeBytes, this.field.type, this.rows.count);
    return this.decoded;
  }
}
