import type { Batch, Column, SeriesKeys, Table } from '../../../shared/batch/batch.ts';
import { asWords, withCapacity } from '../../../shared/bytes/view.ts';
import { FIELD_TYPES, type FieldType, type Values } from '../../../shared/values.ts';
import type { Version } from '../../../shared/version.ts';
import type { Dictionary, FieldEntry, MeasurementEntry } from './dictionary.ts';

// The codes of `FIELD_TYPES`.
export const FLOAT = 0;
export const INTEGER = 1;
export const UNSIGNED = 2;
export const STRING = 3;
export const BOOLEAN = 4;

/** The column of a cell that a later one on its line replaced. */
const REPLACED = -1;

interface ColumnDraft {
  readonly field: FieldEntry;
  readonly type: number;
  readonly measurement: MeasurementEntry;
}

interface TableDraft {
  readonly measurement: MeasurementEntry;
  rowCount: number;
}

/**
 * Collects parsed lines row by row in reused arrays, then turns them into a batch's columns at their exact sizes.
 * A row's cells count only once the row is committed, so a line that fails halfway leaves nothing behind.
 */
export class Staging {
  rowCount = 0;
  cellCount = 0;
  private rowSeries = new Int32Array(1024);
  private rowCellEnds = new Int32Array(1024);
  /** Two words for each row, low first. */
  private rowTimes = new Int32Array(2048);
  private cellColumns = new Int32Array(4096);
  private cellNumbers = new Float64Array(4096);
  /** Strings and integers beyond 2^53, by cell. Their `cellNumbers` entry is NaN, which no line can write. */
  private readonly cellObjects = new Map<number, string | bigint>();
  private committedCells = 0;
  private columns: ColumnDraft[] = [];

  addNumber(measurement: MeasurementEntry, field: FieldEntry, type: number, value: number): void {
    let column = field.columns[type];
    if (column < 0) {
      column = this.columns.push({ field, type, measurement }) - 1;
      field.columns[type] = column;
    }
    const cell = this.cellCount++;
    if (cell === this.cellColumns.length) {
      this.cellColumns = withCapacity(this.cellColumns, cell + 1);
      this.cellNumbers = withCapacity(this.cellNumbers, cell + 1);
    }
    this.cellColumns[cell] = column;
    this.cellNumbers[cell] = value;
  }

  add(measurement: MeasurementEntry, field: FieldEntry, type: number, value: number | bigint | string): void {
    if (typeof value !== 'number') this.cellObjects.set(this.cellCount, value);
    this.addNumber(measurement, field, type, typeof value === 'number' ? value : Number.NaN);
  }

  commitRow(series: number, timeLow: number, timeHigh: number): void {
    const row = this.rowCount++;
    if (row === this.rowSeries.length) {
      this.rowSeries = withCapacity(this.rowSeries, row + 1);
      this.rowCellEnds = withCapacity(this.rowCellEnds, row + 1);
      this.rowTimes = withCapacity(this.rowTimes, 2 * row + 2);
    }
    this.rowSeries[row] = series;
    this.rowCellEnds[row] = this.cellCount;
    this.rowTimes[2 * row] = timeLow;
    this.rowTimes[2 * row + 1] = timeHigh;
    this.committedCells = this.cellCount;
  }

  abandonRow(): void {
    this.cellCount = this.committedCells;
  }

  /** The committed rows as a batch, or undefined if there are none. Leaves this and the dictionary ready for more. */
  finish(dictionary: Dictionary, version: Version): Batch | undefined {
    const batch = this.rowCount === 0 ? undefined : this.assemble(dictionary, version);
    for (const { field, type, measurement } of this.columns) {
      field.columns[type] = -1;
      measurement.table = -1;
    }
    this.columns = [];
    this.cellObjects.clear();
    this.rowCount = 0;
    this.cellCount = 0;
    this.committedCells = 0;
    return batch;
  }

  private assemble(dictionary: Dictionary, version: Version): Batch {
    const drafts: TableDraft[] = [];
    const tableRows = new Uint32Array(this.rowCount);
    for (let row = 0; row < this.rowCount; row++) {
      const measurement = dictionary.measurementOf(this.rowSeries[row]);
      if (measurement.table < 0) measurement.table = drafts.push({ measurement, rowCount: 0 }) - 1;
      tableRows[row] = drafts[measurement.table].rowCount++;
    }
    const tables = drafts.map(({ measurement, rowCount }) => ({
      measurement: measurement.name,
      series: new Uint32Array(rowCount),
      times: new BigInt64Array(rowCount),
      versions: undefined,
      columns: [] as Column[],
    }));
    const series = this.fillRows(dictionary, tables, tableRows);
    const { starts, rows, cells, numbers } = this.sortCells(tableRows);
    // A column may have been opened by a line that was then abandoned, so its first cell gives its place.
    const used = this.columns.map((_, column) => column).filter((column) => starts[column] < starts[column + 1]);
    for (const column of used.sort((a, b) => cells[starts[a]] - cells[starts[b]])) {
      const { field, type: code, measurement } = this.columns[column];
      const [start, end, type] = [starts[column], starts[column + 1], FIELD_TYPES[code]];
      const table = tables[measurement.table];
      table.columns.push({
        field: { name: field.name, type },
        rows: end - start === table.series.length ? undefined : rows.subarray(start, end),
        values: this.valuesOf(type, numbers.subarray(start, end), cells, start),
      });
    }
    return { versions: [version], series, tables };
  }

  /** Fills the tables' series and times, and returns the keys that they refer to. */
  private fillRows(dictionary: Dictionary, tables: readonly Table[], tableRows: Uint32Array): SeriesKeys {
    const { batchIndexes } = dictionary;
    const timeWords = tables.map((table) => asWords(table.times));
    const used: number[] = [];
    for (let row = 0; row < this.rowCount; row++) {
      const series = this.rowSeries[row];
      if (batchIndexes[series] < 0) batchIndexes[series] = used.push(series) - 1;
      const { table } = dictionary.measurementOf(series);
      const tableRow = tableRows[row];
      tables[table].series[tableRow] = batchIndexes[series];
      timeWords[table][2 * tableRow] = this.rowTimes[2 * row];
      timeWords[table][2 * tableRow + 1] = this.rowTimes[2 * row + 1];
    }
    const offsets = new Uint32Array(used.length + 1);
    for (let i = 0; i < used.length; i++) offsets[i + 1] = offsets[i] + dictionary.keyLength(used[i]);
    const keys = { bytes: new Uint8Array(offsets[used.length]), offsets, hashes: new Uint32Array(used.length) };
    for (let i = 0; i < used.length; i++) {
      keys.bytes.set(dictionary.canonicalKey(used[i]), offsets[i]);
      keys.hashes[i] = dictionary.hashes[used[i]];
      batchIndexes[used[i]] = -1;
    }
    return keys;
  }

  /** A counting sort of the cells by column: column `c` has the entries from `starts[c]` up to `starts[c + 1]`. */
  private sortCells(tableRows: Uint32Array): {
    starts: Int32Array;
    rows: Uint32Array;
    cells: Int32Array;
    numbers: Float64Array;
  } {
    const { cellColumns, cellNumbers, rowCellEnds } = this;
    const starts = this.countCells();
    const total = starts[this.columns.length];
    const sorted = {
      starts,
      rows: new Uint32Array(total),
      cells: new Int32Array(total),
      numbers: new Float64Array(total),
    };
    const { rows, cells, numbers } = sorted;
    const next = starts.slice();
    for (let row = 0, cell = 0; row < this.rowCount; row++) {
      for (const end = rowCellEnds[row]; cell < end; cell++) {
        if (cellColumns[cell] === REPLACED) continue;
        const at = next[cellColumns[cell]]++;
        rows[at] = tableRows[row];
        cells[at] = cell;
        numbers[at] = cellNumbers[cell];
      }
    }
    return sorted;
  }

  /** Where each column starts once sorted. Where a line gives a field twice, only the later value counts. */
  private countCells(): Int32Array {
    const { cellColumns, rowCellEnds } = this;
    const starts = new Int32Array(this.columns.length + 1);
    const lastCells = new Int32Array(this.columns.length).fill(-1);
    for (let row = 0, cell = 0; row < this.rowCount; row++) {
      for (const first = cell, end = rowCellEnds[row]; cell < end; cell++) {
        const column = cellColumns[cell];
        if (lastCells[column] >= first) cellColumns[lastCells[column]] = REPLACED;
        else starts[column + 1]++;
        lastCells[column] = cell;
      }
    }
    for (let column = 0; column < this.columns.length; column++) starts[column + 1] += starts[column];
    return starts;
  }

  private valuesOf(type: FieldType, numbers: Float64Array, cells: Int32Array, start: number): Values {
    if (this.cellObjects.size === 0 || !numbers.includes(Number.NaN)) return numbers;
    const valueAt = (number: number, index: number): string | bigint | number =>
      Number.isNaN(number) ? (this.cellObjects.get(cells[start + index]) ?? number) : number;
    if (type === 'string') return Array.from(numbers, (number, index) => String(valueAt(number, index)));
    const wide = Array.from(numbers, (number, index) => BigInt(valueAt(number, index)));
    return type === 'unsigned' ? BigUint64Array.from(wide) : BigInt64Array.from(wide);
  }
}
