/** Finds the table in a file: its delimiter, its header below any title, and its column of times. */
import { parse } from 'csv-parse/sync';
import { epochUnitOf } from '../epoch.ts';
import type { CsvFlags } from '../flags.ts';
import { isTimeOfDay, readDate } from './dates.ts';

export const PARSER_OPTIONS = {
  ltrim: true,
  relax_quotes: true,
  relax_column_count: true,
  record_delimiter: ['\r\n', '\n'],
};

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_LINES = 100;
/** In order of preference. A unit or a zone may follow in brackets. */
const TIME_NAMES = [
  /^[_@]?(time|time[ _]?stamp|date[ _/-]?time|zeit|zeitstempel|uhrzeit|heure|hora)( ?[([].*[)\]])?$/i,
  /^(date|datum|fecha|day|ts|epoch)( ?[([].*[)\]])?$/i,
];

export interface Layout {
  /** `influxql` is what InfluxDB gives for a query as CSV, and `flux` its annotated CSV. */
  readonly kind: 'plain' | 'influxql' | 'flux';
  readonly delimiter: string;
  readonly headerLine: number;
  /** One, or those of the date and of the time of day. */
  readonly timeColumns: readonly string[];
}

type Rows = readonly (readonly string[])[];

export function findLayout(sample: string, flags: CsvFlags): Layout {
  const lines = sample.split(/\r?\n/, (flags.headerLine ?? 0) + SAMPLE_LINES);
  const declared = flags.delimiter ?? /^"?sep=(.)"?$/i.exec(lines[0])?.[1];
  const tables = (declared === undefined ? DELIMITERS : [declared]).map((delimiter) => ({
    delimiter,
    rows: lines.map((line) => cellsOf(line, delimiter)),
  }));
  for (const find of [findNamedHeader, findHeaderAboveTimes]) {
    const candidates = tables
      .map((table) => ({ ...table, index: find(table.rows, flags) }))
      .filter(({ index }) => index >= 0);
    const [best] = candidates.sort((a, b) => b.rows[b.index].length - a.rows[a.index].length);
    if (best === undefined) continue;
    const header = best.rows[best.index];
    const kind = kindOf(header, flags);
    const timeColumns = {
      influxql: ['time'],
      flux: ['_time'],
      plain: chooseTimeColumns(header, best.rows.slice(best.index + 1), flags),
    }[kind];
    return { kind, delimiter: best.delimiter, headerLine: best.index + 1, timeColumns };
  }
  if (flags.timeColumn !== undefined)
    throw new Error(`found no header with the column "${flags.timeColumn}" and another`);
  throw new Error(
    'found no header above a column of times: a CSV file needs both; see --time-column, --header-line and --delimiter',
  );
}

export function kindOf(header: readonly string[], flags: CsvFlags): Layout['kind'] {
  if (['_time', '_value', '_field', '_measurement'].every((name) => header.includes(name))) return 'flux';
  if (header[0] !== 'name' || (flags.timeColumn ?? 'time') !== 'time') return 'plain';
  // Any table might start with "name,time", so --measurement makes that an ordinary column.
  const isFromClient = header[1] === 'time' && flags.measurement === undefined;
  return isFromClient || (header[1] === 'tags' && header[2] === 'time') ? 'influxql' : 'plain';
}

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return (parse(line, { ...PARSER_OPTIONS, delimiter }).at(0) ?? []).map((cell) => cell.trim());
  } catch {
    // A quoted cell goes on in the next line.
    return line.split(delimiter).map((cell) => cell.trim());
  }
}

function findNamedHeader(rows: Rows, flags: CsvFlags): number {
  return rows.findIndex(
    (cells, index) => mayBeHeader(cells, index, flags) && namedTimeColumns(cells, flags).length > 0,
  );
}

/** The last row of text before a column's times begin. */
function findHeaderAboveTimes(rows: Rows, flags: CsvFlags): number {
  if (flags.timeColumn !== undefined) return -1;
  return rows.findIndex(
    (cells, index) => mayBeHeader(cells, index, flags) && firstTimeColumn(cells, rows.slice(index + 1)) >= 0,
  );
}

function firstTimeColumn(header: readonly string[], below: Rows): number {
  const next = below.filter((cells) => cells.some(Boolean)).slice(0, 2);
  for (const isTime of [isDate, isEpoch]) {
    const index = header.findIndex(
      (_, column) => next.length > 0 && next.every((cells) => isTime(cells[column] ?? '')),
    );
    if (index >= 0) return index;
  }
  return -1;
}

function mayBeHeader(cells: readonly string[], index: number, { headerLine }: CsvFlags): boolean {
  if (cells.length < 2 || !cells.some(Boolean)) return false;
  if (headerLine !== undefined) return index + 1 === headerLine;
  const isNamed = cells.filter(Boolean).length >= (cells[0] === '' ? 1 : 2);
  return isNamed && !cells.some((cell) => isDate(cell) || isEpoch(cell) || isTimeOfDay(cell));
}

function namedTimeColumns(header: readonly string[], { timeColumn }: CsvFlags): string[] {
  if (timeColumn === undefined) return TIME_NAMES.flatMap((pattern) => header.filter((name) => pattern.test(name)));
  const names = header.includes(timeColumn) ? [timeColumn] : timeColumn.split(',').map((name) => name.trim());
  return names.every((name) => header.includes(name)) ? names : [];
}

function chooseTimeColumns(header: readonly string[], below: Rows, flags: CsvFlags): string[] {
  const named = namedTimeColumns(header, flags);
  if (flags.timeColumn !== undefined) return named;
  const holds = (test: (cell: string) => boolean) => (name: string) =>
    below.some((cells) => test(cells[header.indexOf(name)] ?? ''));
  const main =
    named.find(holds(isDate)) ?? named.find(holds(isEpoch)) ?? header[firstTimeColumn(header, below)] ?? named[0];
  const hasOnlyDays = holds(isDate)(main) && !holds((cell) => isDate(cell) && cell.includes(':'))(main);
  const clock = [...named, header[header.indexOf(main) + 1]].find(holds(isTimeOfDay));
  return hasOnlyDays && clock !== undefined ? [main, clock] : [main];
}

function isDate(cell: string): boolean {
  return readDate(cell) !== undefined;
}

function isEpoch(cell: string): boolean {
  return /^\d+([.,]\d+)?$/.test(cell) && epochUnitOf(Number.parseInt(cell, 10)) !== undefined;
}
