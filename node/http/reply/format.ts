import type { Cell, Message, ResultColumn, SeriesHeader } from '../../query/result.ts';
import type { ReplyBuffer, Snippet } from './buffer.ts';
import { type EpochUnit, Instant } from './instant.ts';

export interface ResultEnd {
  readonly seriesCount: number;
  readonly messages: readonly Message[];
  readonly partial: boolean;
  /** The statement failed after some of its rows had been sent. */
  readonly error?: string;
}

/** A column with every member present, so that the loop over cells sees objects of one shape. */
export class ColumnView {
  readonly kind: ResultColumn['kind'];
  readonly numbers: Float64Array = NO_NUMBERS;
  readonly present: Uint8Array | undefined = undefined;
  readonly timeWords: Int32Array = NO_WORDS;
  readonly offsets: Int32Array | undefined = undefined;
  readonly cells: readonly Cell[] = NO_CELLS;
  /** A tag repeats from row to row, so its encoding is kept. */
  repeatedText: string | undefined = undefined;
  repeatedSnippet: Snippet | undefined = undefined;

  constructor(column: ResultColumn) {
    this.kind = column.kind;
    if (column.kind === 'time') {
      this.timeWords = new Int32Array(column.values.buffer, column.values.byteOffset, 2 * column.values.length);
      this.offsets = column.offsets;
    } else if (column.kind === 'cells') {
      this.cells = column.values;
    } else {
      this.numbers = column.values;
      this.present = column.present;
    }
  }
}

const MAX_REPEATED_LENGTH = 256;
const NO_NUMBERS = new Float64Array(0);
const NO_WORDS = new Int32Array(0);
const NO_CELLS: readonly Cell[] = [];

/**
 * Encodes a reply piece by piece: documents hold results, which hold series, which hold rows. An `index` is the piece's
 * place in its parent. Whole results may be rewound out of the buffer, so a format remembers nothing across them that
 * the next `index` does not restore.
 */
export abstract class ReplyFormat {
  protected readonly instant = new Instant();

  /** `epoch` applies to the first column, as in InfluxDB. */
  constructor(
    protected readonly out: ReplyBuffer,
    private readonly epoch: EpochUnit | undefined,
  ) {}

  /** A whole document that refuses the request. */
  abstract refusal(error: string): void;
  abstract beginDocument(): void;
  abstract endDocument(resultCount: number): void;
  /** A whole result that is only an error. */
  abstract failure(statementId: number, error: string, index: number): void;
  abstract beginResult(statementId: number, index: number): void;
  abstract endResult(end: ResultEnd): void;
  abstract beginSeries(header: SeriesHeader, index: number): void;
  abstract endSeries(rowCount: number, partial: boolean): void;
  abstract row(columns: readonly ColumnView[], row: number, index: number): void;

  protected abstract missing(): void;
  protected abstract float(value: number): void;
  protected abstract integer(value: number | bigint, unsigned: boolean): void;
  protected abstract boolean(value: boolean): void;
  protected abstract text(value: string): void;
  protected abstract list(values: readonly string[]): void;
  /** Writes `instant`. */
  protected abstract time(epoch: EpochUnit | undefined, offsetSeconds: number): void;

  protected cell(column: ColumnView, row: number, isFirstColumn: boolean): void {
    if (column.kind === 'time') {
      this.instant.load(column.timeWords, row);
      this.time(isFirstColumn ? this.epoch : undefined, column.offsets === undefined ? 0 : column.offsets[row]);
    } else if (column.kind === 'cells') this.value(column, row, isFirstColumn);
    else if (column.present !== undefined && column.present[row] === 0) this.missing();
    else if (column.kind === 'float') this.float(column.numbers[row]);
    else this.integer(column.numbers[row], column.kind === 'unsigned');
  }

  private textCell(column: ColumnView, row: number, value: string): void {
    if (value === column.repeatedText && column.repeatedSnippet !== undefined) {
      this.out.snippet(column.repeatedSnippet);
      return;
    }
    const start = this.out.length;
    this.text(value);
    if (value.length > MAX_REPEATED_LENGTH || column.cells[row + 1] !== value) return;
    column.repeatedText = value;
    column.repeatedSnippet = this.out.snip(start);
  }

  private value(column: ColumnView, row: number, isFirstColumn: boolean): void {
    const value = column.cells[row];
    if (value === null) this.missing();
    else if (typeof value === 'string') this.textCell(column, row, value);
    else if (typeof value === 'number') this.float(value);
    else if (typeof value === 'bigint') this.integer(value, value >= 2n ** 63n);
    else if (typeof value === 'boolean') this.boolean(value);
    else if ('time' in value) {
      this.instant.set(value.time);
      this.time(isFirstColumn ? this.epoch : undefined, 0);
    } else this.list(value);
  }
}

const COMMA = 0x2c;

/** A comma and the digits of 0 to 999, as little-endian words. */
const SMALL_CELLS = Int32Array.from({ length: 1000 }, (_, n) => Buffer.from(`,${n}`.padEnd(4)).readInt32LE());

/** For the formats that print numbers and truth values as text. */
export abstract class TextFormat extends ReplyFormat {
  /** Writes the cells from the column `from` on, each after a comma. */
  protected commasAndCells(columns: readonly ColumnView[], row: number, from: number): void {
    const out = this.out;
    for (let index = from; index < columns.length; index++) {
      const column = columns[index];
      const value = row < column.numbers.length && column.present?.[row] !== 0 ? column.numbers[row] : -1;
      if (value > 0 && value < SMALL_CELLS.length && (value | 0) === value) {
        const at = out.extend(4);
        out.view.setInt32(at, SMALL_CELLS[value | 0], true);
        out.length = at + 2 + Number(value >= 10) + Number(value >= 100);
      } else {
        out.byte(COMMA);
        this.cell(column, row, index === 0);
      }
    }
  }

  protected integer(value: number | bigint): void {
    if (typeof value === 'number') this.out.integer(value);
    else this.out.ascii(String(value));
  }

  protected boolean(value: boolean): void {
    this.out.ascii(value ? 'true' : 'false');
  }
}
