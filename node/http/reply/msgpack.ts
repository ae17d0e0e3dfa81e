import type { SeriesHeader } from '../../query/result.ts';
import type { ReplyBuffer } from './buffer.ts';
import { type ColumnView, ReplyFormat, type ResultEnd } from './format.ts';
import type { EpochUnit } from './instant.ts';
import type { Spool } from './spool.ts';

/** The first bytes of a container's three sizes of header: up to 15 entries, up to 65,535, and more. */
type Markers = readonly [number, number, number];
const ARRAY: Markers = [0x90, 0xdc, 0xdd];
const MAP: Markers = [0x80, 0xde, 0xdf];
const WIDEST_HEADER_BYTES = 5;
const TIME_EXTENSION = [0xc7, 12, 5];

/**
 * MessagePack puts a container's size before its contents, which a stream knows only afterwards. So each open container
 * starts with a gap for the widest header. On closing, the gap shrinks to fit if it is still in the buffer, and is
 * otherwise filled in the spool. The MessagePack library can only encode whole values.
 */
export class MsgpackFormat extends ReplyFormat {
  private resultsGap = 0;
  private resultGap = 0;
  private seriesListGap = 0;
  private seriesGap = 0;
  private seriesMembers = 0;
  private rowsGap = 0;

  constructor(
    out: ReplyBuffer,
    epoch: EpochUnit | undefined,
    private readonly spool: Spool | undefined,
  ) {
    super(out, epoch);
  }

  refusal(error: string): void {
    this.header(MAP, 1);
    this.texts('error', error);
  }

  beginDocument(): void {
    this.header(MAP, 1);
    this.text('results');
    this.resultsGap = this.leaveGap();
  }

  endDocument(resultCount: number): void {
    this.fillGap(this.resultsGap, ARRAY, resultCount);
    this.spool?.markFinal();
  }

  failure(_statementId: number, error: string): void {
    this.refusal(error);
  }

  beginResult(statementId: number): void {
    this.resultGap = this.leaveGap();
    this.text('statement_id');
    this.integer(statementId, false);
  }

  endResult({ seriesCount, messages, partial, error }: ResultEnd): void {
    if (seriesCount > 0) this.fillGap(this.seriesListGap, ARRAY, seriesCount);
    if (messages.length > 0) {
      this.text('messages');
      this.header(ARRAY, messages.length);
    }
    for (const message of messages) {
      this.header(MAP, 2);
      this.texts('level', message.level, 'text', message.text);
    }
    if (seriesCount === 0) {
      this.text('series');
      this.header(ARRAY, 0);
    }
    this.markPartial(partial);
    if (error !== undefined) this.texts('error', error);
    this.fillGap(this.resultGap, MAP, 2 + Number(messages.length > 0) + Number(partial) + Number(error !== undefined));
  }

  beginSeries({ name = '', tags = [], columns }: SeriesHeader, index: number): void {
    if (index === 0) {
      this.text('series');
      this.seriesListGap = this.leaveGap();
    }
    this.seriesGap = this.leaveGap();
    this.seriesMembers = 2 + Number(name !== '') + Number(tags.length > 0);
    if (name !== '') this.texts('name', name);
    if (tags.length > 0) {
      this.text('tags');
      this.header(MAP, tags.length);
      for (const tag of tags) this.texts(tag.key, tag.value);
    }
    this.text('columns');
    this.list(columns);
    this.text('values');
    this.rowsGap = this.leaveGap();
  }

  endSeries(rowCount: number, partial: boolean): void {
    this.fillGap(this.rowsGap, ARRAY, rowCount);
    this.markPartial(partial);
    this.fillGap(this.seriesGap, MAP, this.seriesMembers + Number(partial));
  }

  row(columns: readonly ColumnView[], row: number): void {
    this.header(ARRAY, columns.length);
    for (let column = 0; column < columns.length; column++) this.cell(columns[column], row, column === 0);
  }

  protected missing(): void {
    this.out.byte(0xc0);
  }

  protected boolean(value: boolean): void {
    this.out.byte(value ? 0xc3 : 0xc2);
  }

  protected float(value: number): void {
    const at = this.marked(0xcb, 8);
    this.out.view.setFloat64(at, value);
  }

  /** Signed values keep to the signed encodings, as InfluxDB's do, so that typed clients see one type. */
  protected integer(value: number | bigint, unsigned: boolean): void {
    if (value >= -32 && value < 128) this.out.byte(Number(value));
    else if (unsigned && value < 2 ** 8) this.sized(0xcc, 1, Number(value));
    else if (unsigned && value < 2 ** 16) this.sized(0xcd, 2, Number(value));
    else if (unsigned && value < 2 ** 32) this.sized(0xce, 4, Number(value));
    else if (value >= -(2 ** 7) && value < 0) this.sized(0xd0, 1, Number(value));
    else if (value >= -(2 ** 15) && value < 2 ** 15) this.sized(0xd1, 2, Number(value));
    else if (value >= -(2 ** 31) && value < 2 ** 31) this.sized(0xd2, 4, Number(value));
    else {
      const at = this.marked(unsigned ? 0xcf : 0xd3, 8);
      this.out.view.setBigUint64(at, BigInt(value));
    }
  }

  protected text(value: string): void {
    const sizeBytes = Buffer.byteLength(value);
    if (sizeBytes < 32) this.out.byte(0xa0 + sizeBytes);
    else if (sizeBytes < 2 ** 8) this.sized(0xd9, 1, sizeBytes);
    else if (sizeBytes < 2 ** 16) this.sized(0xda, 2, sizeBytes);
    else this.sized(0xdb, 4, sizeBytes);
    if (sizeBytes === value.length) this.out.ascii(value);
    else this.out.utf8(value);
  }

  protected list(values: readonly string[]): void {
    this.header(ARRAY, values.length);
    for (const value of values) this.text(value);
  }

  protected time(epoch: EpochUnit | undefined): void {
    if (epoch !== undefined) {
      this.integer(this.instant.toEpoch(epoch), false);
      return;
    }
    for (const byte of TIME_EXTENSION) this.out.byte(byte);
    this.bigEndian(4, Math.floor(this.instant.seconds / 2 ** 32));
    this.bigEndian(4, this.instant.seconds);
    this.bigEndian(4, this.instant.nanos);
  }

  private texts(...values: string[]): void {
    for (const value of values) this.text(value);
  }

  private markPartial(partial: boolean): void {
    if (!partial) return;
    this.text('partial');
    this.boolean(true);
  }

  private header(markers: Markers, count: number): void {
    if (count < 16) this.out.byte(markers[0] + count);
    else if (count < 2 ** 16) this.sized(markers[1], 2, count);
    else this.sized(markers[2], 4, count);
  }

  private leaveGap(): number {
    return this.out.sentBytes + this.out.extend(WIDEST_HEADER_BYTES);
  }

  private fillGap(gap: number, markers: Markers, count: number): void {
    const end = this.out.length;
    if (!this.out.rewind(gap)) {
      this.spool?.amend(gap, Uint8Array.of(markers[2], count >>> 24, count >>> 16, count >>> 8, count));
      return;
    }
    const contentStart = this.out.length + WIDEST_HEADER_BYTES;
    this.header(markers, count);
    this.out.bytes.copyWithin(this.out.length, contentStart, end);
    this.out.length += end - contentStart;
  }

  /** Writes `marker` and returns the offset of the `sizeBytes` after it. */
  private marked(marker: number, sizeBytes: number): number {
    this.out.byte(marker);
    return this.out.extend(sizeBytes);
  }

  private sized(marker: number, sizeBytes: number, value: number): void {
    this.out.byte(marker);
    this.bigEndian(sizeBytes, value);
  }

  /** The low `sizeBytes` bytes, at most four, of `value`. */
  private bigEndian(sizeBytes: number, value: number): void {
    for (let shift = 8 * (sizeBytes - 1); shift >= 0; shift -= 8) this.out.byte(value >> shift);
  }
}
