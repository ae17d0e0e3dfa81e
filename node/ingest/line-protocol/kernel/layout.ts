// Turns the staged rows into columns, in one block of memory that begins with a directory of 32-bit words:
//   the block's size; the number of keys, and the offsets of their hashes, offsets and bytes;
//   the number of tables, and for each: measurement, rows, and the offsets of its series and times;
//   the number of columns, and for each: table, field, type, whether it is wide, count, and the offsets of its rows and values.
import { FLOAT, STRING, UNSIGNED } from '../constants';
import { MAX_SAFE_INTEGER } from './decimal';
import { Column, Measurement, Series } from './dictionary';
import { Records, Region } from './region';
import { cells, rows } from './staging';

@unmanaged
class Used<T> {
  entry: T = changetype<T>(0);
}

const usedSeries = new Records<Used<Series>>();
const usedTables = new Records<Used<Measurement>>();
const usedColumns = new Records<Used<Column>>();
const block = new Region();
let keyBytes: usize = 0;
let directoryEnd: usize = 0;
let blockEnd: usize = 0;

/** Returns the block's address, or 0 if no row was staged, and empties the staging area. */
export function layOutBatch(): usize {
  if (rows.length === 0) return 0;
  count();
  const directoryBytes = ((7 + usedTables.length * 4 + usedColumns.length * 7) as usize) * 4;
  const arrayBytes = ((usedSeries.length * 8 + rows.length * 12 + cells.length * 12) as usize) + keyBytes;
  const alignmentBytes = ((5 + usedTables.length * 2 + usedColumns.length * 2) as usize) * 8;
  blockEnd = block.reserve(directoryBytes + arrayBytes + alignmentBytes);
  directoryEnd = take(directoryBytes) + 4;
  writeKeys();
  placeTables();
  placeColumns();
  scatter();
  store<u32>(block.start, (blockEnd - block.start) as u32);
  reset();
  return block.start;
}

function count(): void {
  for (let index = 0, cell = 0; index < rows.length; index++) {
    const series = rows.at(index).series;
    if (series.batchIndex < 0) {
      series.batchIndex = usedSeries.length;
      usedSeries.push().entry = series;
      keyBytes += series.canonicalLength;
    }
    if (series.measurement.rowCount++ === 0) {
      series.measurement.tableIndex = usedTables.length;
      usedTables.push().entry = series.measurement;
    }
    for (let first = cell, end = rows.at(index).cellsEnd; cell < end; cell++) countCell(cell, first);
  }
}

function countCell(cell: i32, firstOfRow: i32): void {
  const column = changetype<Column>(cells.at(cell).column);
  // Where a line gives a field twice, the later value counts.
  if (column.lastCell >= firstOfRow) cells.at(column.lastCell).column = null;
  else if (column.count++ === 0) usedColumns.push().entry = column;
  column.lastCell = cell;
  if (!holdsIntegers(column)) return;
  const bits = cells.at(cell).bits;
  if ((column.type === UNSIGNED ? bits : (abs(bits as i64) as u64)) > MAX_SAFE_INTEGER) column.isWide = true;
}

function holdsIntegers(column: Column): bool {
  return column.type !== FLOAT && column.type !== STRING;
}

function writeKeys(): void {
  const length = usedSeries.length as usize;
  put(length);
  const hashes = place(length * 4);
  const offsets = place(length * 4 + 4);
  const bytes = place(keyBytes);
  let offset: usize = 0;
  store<u32>(offsets, 0);
  for (let i: usize = 0; i < length; i++) {
    const series = usedSeries.at(i as i32).entry;
    memory.copy(bytes + offset, series.canonical, series.canonicalLength);
    offset += series.canonicalLength;
    store<u32>(hashes + i * 4, series.canonicalHash);
    store<u32>(offsets + i * 4 + 4, offset as u32);
  }
}

function placeTables(): void {
  put(usedTables.length as usize);
  for (let i = 0; i < usedTables.length; i++) {
    const table = usedTables.at(i).entry;
    put(changetype<usize>(table));
    put(table.rowCount as usize);
    table.seriesOut = place((table.rowCount as usize) * 4);
    table.timesOut = place((table.rowCount as usize) * 8);
  }
}

function placeColumns(): void {
  put(usedColumns.length as usize);
  for (let i = 0; i < usedColumns.length; i++) {
    const column = usedColumns.at(i).entry;
    const table = changetype<Measurement>(column.field.scope);
    put(table.tableIndex as usize);
    put(changetype<usize>(column.field));
    put(column.type as usize);
    put(column.isWide ? 1 : 0);
    put(column.count as usize);
    const isDense = column.count === table.rowCount;
    const rowsOut = place(isDense ? 0 : (column.count as usize) * 4);
    column.rowsOut = isDense ? 0 : rowsOut;
    column.valuesOut = place((column.count as usize) * 8);
  }
}

function scatter(): void {
  for (let index = 0, cell = 0; index < rows.length; index++) {
    const row = rows.at(index);
    const table = row.series.measurement;
    const tableRow = table.rowsWritten++;
    store<i32>(table.seriesOut + (tableRow as usize) * 4, row.series.batchIndex);
    store<i64>(table.timesOut + (tableRow as usize) * 8, row.time);
    for (const end = row.cellsEnd; cell < end; cell++) {
      const column = cells.at(cell).column;
      if (column) appendValue(column, tableRow, cells.at(cell).bits);
    }
  }
}

function appendValue(column: Column, tableRow: u32, bits: u64): void {
  if (holdsIntegers(column) && !column.isWide) store<f64>(column.valuesOut, bits as i64 as f64);
  else store<u64>(column.valuesOut, bits);
  column.valuesOut += 8;
  if (column.rowsOut === 0) return;
  store<u32>(column.rowsOut, tableRow);
  column.rowsOut += 4;
}

function reset(): void {
  for (let i = 0; i < usedSeries.length; i++) usedSeries.at(i).entry.batchIndex = -1;
  for (let i = 0; i < usedTables.length; i++) {
    usedTables.at(i).entry.rowCount = 0;
    usedTables.at(i).entry.rowsWritten = 0;
  }
  for (let i = 0; i < usedColumns.length; i++) {
    const column = usedColumns.at(i).entry;
    column.count = 0;
    column.lastCell = -1;
    column.isWide = false;
  }
  usedSeries.length = 0;
  usedTables.length = 0;
  usedColumns.length = 0;
  rows.length = 0;
  cells.length = 0;
  keyBytes = 0;
}

/** Takes room for an array and lists its offset in the directory. */
function place(sizeBytes: usize): usize {
  const start = take(sizeBytes);
  put(start - block.start);
  return start;
}

/** Keeps the block aligned to 8 bytes. */
function take(sizeBytes: usize): usize {
  const start = blockEnd;
  blockEnd += (sizeBytes + 7) & ~7;
  return start;
}

function put(word: usize): void {
  store<u32>(directoryEnd, word as u32);
  directoryEnd += 4;
}
