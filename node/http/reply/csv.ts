import type { Tag } from '../../../shared/series/key.ts';
import type { SeriesHeader } from '../../query/result.ts';
import { writePlainFloat } from './floats.ts';
import { type ColumnView, type ResultEnd, TextFormat } from './format.ts';
import { type EpochUnit, NANOSECONDS } from './instant.ts';

const NEWLINE = 0x0a;
const NEEDS_QUOTES = /[",\r\n]|^\p{White_Space}|^\\\.$/u;

interface Table {
  readonly statementId: number;
  readonly heading: string;
  /** Its position in the reply, which tells whether it has been rewound. */
  readonly start: number;
}

/**
 * A table for each statement, with a blank line between tables. Chunks leave no mark. As in InfluxDB, a statement that
 * fails prints nothing, unless some of its rows have gone out: then an `error` table says that they are incomplete.
 */
export class CsvFormat extends TextFormat {
  private statementId = 0;
  private table: Table | undefined;
  private rowPrefix = '';

  refusal(error: string): void {
    this.startTable('error');
    this.out.utf8(`${quote(error)}\n`);
  }

  beginDocument(): void {}

  endDocument(): void {}

  failure(statementId: number, error: string): void {
    if (this.table?.statementId === statementId && this.table.start < this.out.position) this.refusal(error);
  }

  beginResult(statementId: number): void {
    this.statementId = statementId;
  }

  endResult({ error }: ResultEnd): void {
    if (error !== undefined) this.refusal(error);
  }

  beginSeries({ name = '', tags = [], columns }: SeriesHeader): void {
    const heading = ['name', 'tags', ...columns].map(quote).join(',');
    if (this.table?.statementId !== this.statementId || this.table.heading !== heading) {
      this.table = { statementId: this.statementId, heading, start: this.out.position };
      this.startTable(heading);
    }
    this.rowPrefix = `${quote(name)},${quote(formatTags(tags))}`;
  }

  endSeries(): void {}

  row(columns: readonly ColumnView[], row: number): void {
    this.out.utf8(this.rowPrefix);
    this.commasAndCells(columns, row, 0);
    this.out.byte(NEWLINE);
  }

  protected missing(): void {}

  protected float(value: number): void {
    writePlainFloat(this.out, value);
  }

  protected text(value: string): void {
    this.out.utf8(quote(value));
  }

  protected list(values: readonly string[]): void {
    this.text(values.join(' '));
  }

  protected time(epoch: EpochUnit | undefined): void {
    this.instant.writeEpoch(this.out, epoch ?? NANOSECONDS);
  }

  private startTable(heading: string): void {
    if (this.out.position > 0) this.out.byte(NEWLINE);
    this.out.utf8(`${heading}\n`);
  }
}

function quote(text: string): string {
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** As in a series key, which leaves out empty tags. */
function formatTags(tags: readonly Tag[]): string {
  const escaped = (text: string): string => text.replace(/[, =]/g, '\\$&');
  return tags
    .filter((tag) => tag.value !== '')
    .map((tag) => `${escaped(tag.key)}=${escaped(tag.value)}`)
    .join(',');
}
