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

/** A block in a data file. Its header is parsed only as far as the columns that are asked for, and no more is read. */
export class StoredBlock extends ColumnList implements SourceBlock {
  /** A small block is read once, and a large one section by section. */
  private readonly whole: ByteReader | undefined;
  private readonly header: ByteReader;
  private readonly headerEnd: number;
  /** Where the section that the header lists next starts. */
  private sectionStart: number;
  private rows: StoredRows | undefined;
  private columnsLeft = 0;

  constructor(
    private readonly pages: PageReader,
    private readonly span: Span,
    private readonly fileFields: readonly StoredField[],
    readonly firstTime: Timestamp,
    readonly lastTime: Timestamp,
  ) {
    super();
    this.whole = span.length <= PAGE_CONTENT_BYTES ? new ByteReader(pages.read(span.offset, span.length)) : undefined;
    const prefix = this.section(0, MAX_VARINT_BYTES);
    const headerBytes = prefix.varint();
    this.sectionStart = prefix.position + headerBytes;
    const { buffer, position } = this.section(prefix.position, headerBytes);
    this.header = new ByteReader(buffer, position);
    this.headerEnd = position + headerBytes;
  }

  override fields(): readonly StoredField[] {
    this.parseThrough(undefined);
    return super.fields();
  }

  override column(field: StoredField): SourceColumn | undefined {
    return super.column(field) ?? this.parseThrough(field);
  }

  /** A reader at the block's byte `start`, valid until the next call. */
  section(start: number, length: number): ByteReader {
    if (this.whole === undefined) return new ByteReader(this.pages.read(this.span.offset + start, length));
    this.whole.position = start;
    return this.whole;
  }

  /** Lists more columns, up to that of `wanted` if there is one. */
  private parseThrough(wanted: StoredField | undefined): SourceColumn | undefined {
    const { header } = this;
    while (header.position < this.headerEnd) {
      if (this.rows === undefined || this.columnsLeft === 0) this.rows = this.parseRowSet();
      const field = this.fileFields[header.varint()];
      const column = new StoredColumn(this, field, this.rows, this.sectionStart, header.varint());
      this.sectionStart += column.sizeBytes;
      this.columnsLeft--;
      this.add(field, column);
      if (field === wanted) return column;
    }
    return undefined;
  }

  private parseRowSet(): StoredRows {
    const { header } = this;
    const code = header.varint();
    const firstTime = code & 1 ? header.int64() : this.firstTime;
    const lastTime = code & 1 ? header.int64() : this.lastTime;
    const [timesBytes, versionsBytes] = [header.varint(), header.varint()];
    const rows = new StoredRows(this, code >>> 1, firstTime, lastTime, this.sectionStart, timesBytes, versionsBytes);
    this.sectionStart += timesBytes + versionsBytes;
    this.columnsLeft = header.varint();
    return rows;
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
