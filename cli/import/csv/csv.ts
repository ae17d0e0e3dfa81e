/** Reads a CSV file twice: first to learn what its columns hold, so that every row has a say, and then for its points. */
import { basename } from 'node:path';
import type { Client } from '../../../client/client.ts';
import { QueryError, ResponseError } from '../../../client/errors.ts';
import { alwaysQuoted } from '../../../node/influxql/print.ts';
import type { Place } from '../../export/catalog.ts';
import { counted } from '../../export/progress.ts';
import { Batch } from '../batch.ts';
import type { ColumnRole } from '../flags.ts';
import type { Chunks } from '../input.ts';
import type { Job } from '../job.ts';
import { ColumnSurvey } from './column-survey.ts';
import { findLayout, type Layout } from './layout.ts';
import { type ColumnPlan, givenRoles, type MeasurementSurvey, planColumns } from './plan.ts';
import { pointOf, type RowPoint } from './points.ts';
import { type Row, rowsOf } from './rows.ts';
import { TimeColumn } from './times.ts';

/** How many recent rows are remembered, to notice one that overwrites another. */
const REMEMBERED_ROWS = 100_000;
const DELIMITER_NAMES = new Map([
  [',', 'commas'],
  [';', 'semicolons'],
  ['\t', 'tabs'],
]);

export interface CsvFile {
  readonly name: string;
  /** Its first lines. */
  readonly head: Buffer;
  readonly read: () => Chunks;
  readonly place: Place;
  /** Rows up to this line were imported by an earlier run. */
  readonly doneLines: number;
}

type Plans = ReadonlyMap<string, ReadonlyMap<string, ColumnPlan>>;

export async function* readCsv(file: CsvFile, job: Job): AsyncGenerator<Batch> {
  const { flags, progress } = job;
  const sample = file.head.toString();
  if (sample.trim() === '') return progress.notify(`${file.name}: it is empty`);
  const layout = findLayout(sample, flags);
  if (layout.kind === 'plain' && file.name === 'stdin' && flags.measurement === undefined) {
    throw new Error('give --measurement, since there is no file to name it after');
  }
  const measurement = flags.measurement ?? basename(file.name).replace(/(\.\w{2,4})?(\.gz)?$/i, '');
  const rows = (): AsyncIterable<Row> => rowsOf(file.read(), layout, measurement, flags);
  const times = new TimeColumn(flags, layout.kind === 'influxql' ? 'ns' : undefined);
  const surveys = await survey(rows(), times, job);
  const timeGuess = times.settle();
  const plans = new Map<string, Map<string, ColumnPlan>>();
  for (const [name, each] of surveys) {
    const known = job.target === undefined ? new Map() : await storedRoles(job.target.client, file.place, name);
    plans.set(name, planColumns(each, known, layout, flags));
  }
  for (const line of describe(file.name, layout, timeGuess, plans)) (job.target ? progress.notify : job.print)(line);
  yield* convert(rows(), file, times, plans, job);
}

/** Rows without a time, such as one of units or of totals, have no say. */
async function survey(rows: AsyncIterable<Row>, times: TimeColumn, job: Job): Promise<Map<string, MeasurementSurvey>> {
  const surveys = new Map<string, MeasurementSurvey>();
  for await (const { line, measurement, time, tags, cells, fault } of rows) {
    if (line % 4096 === 0) job.progress.advance(0);
    if (fault !== undefined || !times.observe(time, line)) continue;
    const each = surveys.get(measurement) ?? { columns: new Map<string, ColumnSurvey>(), marksTags: false };
    surveys.set(measurement, each);
    each.marksTags ||= tags.length > 0;
    for (const cell of cells) {
      if (!each.columns.has(cell.column)) each.columns.set(cell.column, new ColumnSurvey(cell.column));
      each.columns.get(cell.column)?.observe(cell, line);
    }
  }
  const all = [...surveys.values()];
  const unknown = [...givenRoles(job.flags).keys()].find((name) => !all.some(({ columns }) => columns.has(name)));
  if (unknown === undefined || all.length === 0) return surveys;
  throw new Error(`it has no column "${unknown}", only ${[...all[0].columns.keys()].map(alwaysQuoted).join(', ')}`);
}

/** Nothing if the database is new, or if the user may only write to it. */
async function storedRoles(client: Client, place: Place, measurement: string): Promise<Map<string, ColumnRole>> {
  const source = (place.policy && `${alwaysQuoted(place.policy)}.`) + alwaysQuoted(measurement);
  const text = `SHOW TAG KEYS FROM ${source}; SHOW FIELD KEYS FROM ${source}`;
  const series = await client.query(text, { database: place.database }).catch((error) => {
    if (error instanceof QueryError || (error instanceof ResponseError && error.status === 403)) return [];
    throw error;
  });
  return new Map(
    series.flatMap(({ values }) => values.map(([name, type = 'tag']) => [String(name), type as ColumnRole])),
  );
}

function describe(name: string, layout: Layout, timeGuess: string, plans: Plans): string[] {
  const separator = DELIMITER_NAMES.get(layout.delimiter) ?? `"${layout.delimiter}"`;
  const lines = [
    `${name}: ${layout.kind === 'plain' ? '' : "InfluxDB's "}CSV with ${separator}, and a header on line ${layout.headerLine}`,
  ];
  lines.push(`  time: ${layout.timeColumns.map(alwaysQuoted).join(' and ')}${timeGuess && `, ${timeGuess}`}`);
  for (const [measurement, columns] of plans) {
    lines.push(`  measurement: ${alwaysQuoted(measurement)}`);
    for (const [column, { role, mark, reason }] of columns) {
      const notes = [role, role === 'float' && mark === ',' ? 'with a decimal comma' : '', reason && `(${reason})`];
      lines.push(`    ${alwaysQuoted(column)}: ${notes.filter(Boolean).join(' ')}`);
    }
  }
  return lines;
}

async function* convert(
  rows: AsyncIterable<Row>,
  file: CsvFile,
  times: TimeColumn,
  plans: Plans,
  job: Job,
): AsyncGenerator<Batch> {
  const overwrites = new Overwrites();
  let emptyRows = 0;
  let batch = new Batch(file.place, 'ns');
  for await (const row of rows) {
    if (row.line <= file.doneLines) continue;
    const time = row.fault ?? times.read(row.time);
    const point = typeof time === 'string' ? time : pointOf(row, plans.get(row.measurement));
    if (typeof point !== 'string' && point.fields.length === 0) {
      emptyRows++;
      continue;
    }
    const line =
      typeof point === 'string' ? undefined : Buffer.from(`${point.key} ${point.fields.join(',')} ${time}\n`);
    if (!batch.hasRoomFor(line?.length ?? 0)) {
      yield batch;
      batch = new Batch(file.place, 'ns');
    }
    if (typeof point === 'string') batch.reject(row.line, point);
    else overwrites.observe(point, time, row.line);
    if (line !== undefined) batch.add(row.line, line);
  }
  if (batch.lastLine > 0) yield batch;
  if (emptyRows > 0) job.progress.notify(`${file.name}: passed over ${counted(emptyRows, 'row')} with no values`);
  if (overwrites.example === undefined) return;
  job.progress.notify(
    `${file.name}: ${counted(overwrites.count, 'row')} replaced an earlier one with the same time and tags (${overwrites.example}); if they differ in a column, name it in --tags`,
  );
}

class Overwrites {
  count = 0;
  example: string | undefined;
  private readonly lines = new Map<string, number>();

  observe({ key, fields }: RowPoint, time: unknown, line: number): void {
    const identity = `${key} ${fields[0].slice(0, fields[0].indexOf('='))} ${time}`;
    const earlier = this.lines.get(identity);
    if (this.lines.size === REMEMBERED_ROWS) this.lines.clear();
    this.lines.set(identity, line);
    if (earlier === undefined) return;
    this.count++;
    this.example ??= `first line ${line}, after line ${earlier}`;
  }
}
