// The lines of the batch under way, row by row. Cells count only once their row is committed, so a line that fails
// halfway leaves nothing behind.
import { Column, Field, Series } from './dictionary';
import { Records } from './region';

@unmanaged
export class Row {
  time: i64 = 0;
  series: Series = changetype<Series>(0);
  cellsEnd: i32 = 0;
}

@unmanaged
export class Cell {
  /** A float's bits, an integer, or a string's start and end as two words. */
  bits: u64 = 0;
  /** Null once a later cell on the line has replaced it. */
  column: Column | null = null;
}

export const rows = new Records<Row>();
export const cells = new Records<Cell>();

export function addCell(field: Field, type: i32, bits: u64): void {
  const cell = cells.push();
  cell.column = field.column(type);
  cell.bits = bits;
}

export function commitRow(series: Series, time: i64): void {
  const row = rows.push();
  row.time = time;
  row.series = series;
  row.cellsEnd = cells.length;
}

export function abandonRow(): void {
  cells.length = rows.length === 0 ? 0 : rows.at(rows.length - 1).cellsEnd;
}
