/** Turns the records of each kind of CSV into rows of one shape. */
import { pipeline, Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import { NEWLINE } from '../../../node/ingest/line-protocol/constants.ts';
import { parseSeriesKey, type Tag } from '../../../shared/series/key.ts';
import type { ColumnRole, CsvFlags } from '../flags.ts';
import type { Chunks } from '../input.ts';
import { MAX_LINE_BYTES, NOT_UTF8 } from '../text.ts';
import { kindOf, type Layout, PARSER_OPTIONS } from './layout.ts';

const PIECE_BYTES = 64 << 10;
const FLUX_BOOKKEEPING = ['', 'result', 'table', '_start', '_stop', '_time', '_measurement', '_field', '_value'];
const FLUX_TYPES = new Map<string, ColumnRole>([
  ['double', 'float'],
  ['long', 'integer'],
  ['unsignedLong', 'unsigned'],
  ['string', 'string'],
  ['boolean', 'boolean'],
]);

export interface Cell {
  readonly column: string;
  readonly text: string;
  /** Where the file itself says. */
  readonly role?: ColumnRole;
}

export interface Row {
  readonly line: number;
  readonly measurement: string;
  readonly time: string;
  /** Those that the file marks as tags. */
  readonly tags: readonly Tag[];
  readonly cells: readonly Cell[];
  /** Why it cannot be a point. */
  readonly fault?: string;
}

/** From the header on. Blank rows and repeated headers are passed over. */
export async function* rowsOf(text: Chunks, layout: Layout, measurement: string, flags: CsvFlags): AsyncGenerator<Row> {
  const table = new Table(layout, measurement, flags);
  // The annotations of Flux are above the header.
  let line = layout.kind === 'flux' ? 1 : layout.headerLine;
  const parser = parse({ ...PARSER_OPTIONS, delimiter: layout.delimiter, max_record_size: MAX_LINE_BYTES });
  const source = Readable.from(fromLine(text, line), { objectMode: false });
  try {
    for await (const record of pipeline(source, parser, () => undefined) as AsyncIterable<string[]>) {
      const row = table.read(record, line++);
      for (const cell of record) if (cell.includes('\n')) line += cell.split('\n').length - 1;
      if (row !== undefined) yield row;
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new Error(`a quote that opens at or soon after line ${line} is never closed`, { cause: error });
  }
}

async function* fromLine(chunks: Chunks, line: number): AsyncGenerator<Buffer> {
  let left = line - 1;
  for await (const chunk of chunks) {
    let start = 0;
    for (; left > 0 && start < chunk.length; left--) start = chunk.indexOf(NEWLINE, start) + 1;
    for (; start < chunk.length; start += PIECE_BYTES) yield chunk.subarray(start, start + PIECE_BYTES);
  }
}

/** Fixed-width exports pad with zero bytes. */
function trimCell(cell: string): string {
  let end = cell.length;
  while (cell[end - 1] === '\0') end--;
  return cell.slice(0, end).trim();
}

class Table {
  private header: readonly string[] = [];
  private timeIndexes: readonly number[] = [];
  private fluxTypes: readonly string[] = [];

  constructor(
    private readonly layout: Layout,
    private readonly measurement: string,
    private readonly flags: CsvFlags,
  ) {}

  read(record: readonly string[], line: number): Row | undefined {
    const { kind } = this.layout;
    if (this.flags.encoding === undefined && record.some((cell) => cell.includes('\ufffd'))) {
      throw new Error(`line ${line}: ${NOT_UTF8}`);
    }
    const trimmed = record.map(trimCell);
    const width = trimmed.findLastIndex(Boolean) + 1;
    if (width === 0) return undefined;
    if (kind === 'flux' && record[0].startsWith('#')) {
      if (record[0] === '#datatype') this.fluxTypes = trimmed;
      return undefined;
    }
    if (this.isHeader(trimmed)) return void this.setHeader(trimmed.slice(0, width), line);
    const time = this.timeIndexes
      .map((index) => trimmed[index] ?? '')
      .join(' ')
      .trim();
    const row = { line, measurement: this.measurement, time, tags: [], cells: [] };
    if (width > this.header.length)
      return { ...row, fault: `it has ${width} cells, and the header has ${this.header.length}` };
    if (kind === 'flux') return { ...row, ...this.readFlux(record) };
    if (kind === 'influxql') return { ...row, ...this.readInfluxQl(record) };
    return { ...row, cells: this.cellsOf(trimmed, 0) };
  }

  private isHeader(cells: readonly string[]): boolean {
    const { kind } = this.layout;
    return kind === 'plain'
      ? this.header.every((name, index) => name === cells[index])
      : kindOf(cells, this.flags) === kind;
  }

  private setHeader(names: readonly string[], line: number): void {
    const first = this.layout.kind === 'influxql' ? names.indexOf('time') : 0;
    const repeated = names.find((name, index) => name !== '' && index >= first && names.includes(name, index + 1));
    if (repeated !== undefined) throw new Error(`line ${line}: two columns are named "${repeated}"`);
    this.header = names;
    this.timeIndexes = this.layout.timeColumns.map((name) => names.indexOf(name));
  }

  private cellsOf(record: readonly string[], from: number): Cell[] {
    const cells: Cell[] = [];
    for (let index = from; index < this.header.length; index++) {
      if (!this.timeIndexes.includes(index)) cells.push({ column: this.header[index], text: record[index] ?? '' });
    }
    return cells;
  }

  private readInfluxQl(record: readonly string[]): Partial<Row> {
    const hasTags = this.header[1] === 'tags' && Boolean(record[1]);
    return {
      measurement: this.flags.measurement ?? record[0],
      tags: hasTags ? parseSeriesKey(`m,${record[1]}`).tags : [],
      cells: this.cellsOf(record, this.timeIndexes[0]),
    };
  }

  private readFlux(record: readonly string[]): Partial<Row> {
    const cell = (name: string): string => record[this.header.indexOf(name)] ?? '';
    const role = FLUX_TYPES.get(this.fluxTypes[this.header.indexOf('_value')]);
    return {
      measurement: this.flags.measurement ?? cell('_measurement'),
      tags: this.header.filter((key) => !FLUX_BOOKKEEPING.includes(key)).map((key) => ({ key, value: cell(key) })),
      cells: [{ column: cell('_field'), text: cell('_value'), role }],
    };
  }
}
