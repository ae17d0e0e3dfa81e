import { ByteReader } from '../../../shared/bytes/reader.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import { MAX_SUMMARY_BYTES, readColumn, readSummary } from '../codec/column.ts';
import { readIntegers } from '../codec/integers.ts';
import { evenlySpacedTimes, readTimes } from '../codec/times.ts';
import { ColumnList } from '../merge/column-list.ts';
import type { Rows, SourceBlock, SourceColumn, StoredField } from '../merge/source.ts';
import type { BlockSummary } from '../reader.ts';
import type { Stretch } from './page-cache.ts';
import type { PageReader } from './page-reader.ts';

const MAX_VARINT_BYTES = 8;

/** A block in a data file. Its header is parsed only as far as the columns that are asked for, and no more is read. */
export class StoredBlock extends ColumnList implements SourceBlock {
  /** What was read last, which as a rule holds the next section too. */
  private around: Stretch;
  private reader: ByteReader;
  private readonly header: ByteReader;
  private readonly headerEnd: number;
  /** Where in the file the section that the header lists next starts. */
  private sectionStart: number;
  private rows: StoredRows | undefined;
  private columnsLeft = 0;

  constructor(
    private readonly pages: PageReader,
    offset: number,
    private readonly fileFields: readonly StoredField[],
    readonly firstTime: Timestamp,
    readonly lastTime: Timestamp,
  ) {
    super();
    this.around = pages.around(offset, MAX_VARINT_BYTES);
    this.reader = new ByteReader(this.around.bytes, offset - this.around.offset);
    const headerBytes = this.reader.varint();
    const headerStart = this.around.offset + this.reader.position;
    this.sectionStart = headerStart + headerBytes;
    const { buffer, position } = this.section(headerStart, headerBytes);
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

  /** A reader at the file's byte `start`, valid until the next call. */
  section(start: number, length: number): ByteReader {
    if (!this.around.holds(start, length)) {
      this.around = this.pages.around(start, length);
      this.reader = new ByteReader(this.around.bytes);
    }
    this.reader.position = start - this.around.offset;
    return this.reader;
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
    const timesBytes = header.varint();
    const versionsBytes = header.varint();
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
    const reader = this.block.section(this.start, Math.min(this.sizeBytes, MAX_SUMMARY_BYTES));
    return readSummary(reader, this.field.type, this.rows.count);
  }

  values(): Values {
    if (this.decoded !== undefined) return this.decoded;
    const reader = this.block.section(this.start, this.sizeBytes);
    this.decoded = readColumn(reader, reader.position + this.sizeBytes, this.field.type, this.rows.count);
    return this.decoded;
  }
}
