import { asWords } from '../bytes/view.ts';
import type { Values } from '../values.ts';
import { type Batch, type Column, type SeriesKeys, seriesKeyAt, type Table } from './batch.ts';

/** Rows, or positions in a column, grouped by the part that they go to. */
type Groups = Map<number, number[]>;

/**
 * Splits a batch. `parts[table][row]` is any number that names the row's part, or -1 to leave the row out.
 * Rows keep their order. When every row goes to one part, that part is `batch` itself.
 */
export function partitionBatch(batch: Batch, parts: readonly Int32Array[]): Map<number, Batch> {
  const first = parts[0]?.[0] ?? -1;
  if (first >= 0 && parts.every((rows) => allEqual(rows, first))) return new Map([[first, batch]]);

  const tablesOfPart = new Map<number, Table[]>();
  batch.tables.forEach((table, index) => {
    for (const [part, piece] of partitionTable(table, parts[index])) append(tablesOfPart, part, piece);
  });
  const renumbered = new Int32Array(batch.series.hashes.length).fill(-1);
  const batches = new Map<number, Batch>();
  for (const [part, tables] of tablesOfPart) {
    batches.set(part, { versions: batch.versions, series: keepUsedSeries(batch.series, tables, renumbered), tables });
  }
  return batches;
}

/** The rows that `keep` accepts; undefined if it accepts none. */
export function selectRows(batch: Batch, keep: (tableIndex: number, row: number) => boolean): Batch | undefined {
  const parts = batch.tables.map((table, index) =>
    Int32Array.from(table.series, (_, row) => (keep(index, row) ? 0 : -1)),
  );
  return partitionBatch(batch, parts).get(0);
}

function partitionTable(table: Table, parts: Int32Array): Map<number, Table> {
  const rowsOfPart = groupByPart(parts, undefined);
  const newRow = new Uint32Array(parts.length);
  const columnsOfPart = new Map<number, Column[]>();
  for (const rows of rowsOfPart.values()) for (let i = 0; i < rows.length; i++) newRow[rows[i]] = i;

  for (const { field, rows, values } of table.columns) {
    for (const [part, positions] of rows === undefined ? rowsOfPart : groupByPart(parts, rows)) {
      const isDense = rows === undefined || positions.length === rowsOfPart.get(part)?.length;
      append(columnsOfPart, part, {
        field,
        rows: isDense ? undefined : gatherIndexes(rows, positions).map((row) => newRow[row]),
        values: gatherValues(values, positions),
      });
    }
  }

  const pieces = new Map<number, Table>();
  for (const [part, rows] of rowsOfPart) {
    pieces.set(part, {
      measurement: table.measurement,
      series: gatherIndexes(table.series, rows),
      times: gatherWide(table.times, rows, new BigInt64Array(rows.length)),
      versions: table.versions && gatherIndexes(table.versions, rows),
      columns: columnsOfPart.get(part) ?? [],
    });
  }
  return pieces;
}

/** Groups positions in `rows` (or all rows) by their row's part. */
function groupByPart(parts: Int32Array, rows: Uint32Array | undefined): Groups {
  const groups: Groups = new Map();
  const count = (rows ?? parts).length;
  for (let i = 0; i < count; i++) {
    const part = parts[rows === undefined ? i : rows[i]];
    if (part >= 0) append(groups, part, i);
  }
  return groups;
}

/** Renumbers the tables' series in place. `renumbered` is scratch space, all -1 before and after. */
function keepUsedSeries(all: SeriesKeys, tables: readonly Table[], renumbered: Int32Array): SeriesKeys {
  const used: number[] = [];
  for (const { series } of tables) {
    for (let row = 0; row < series.length; row++) {
      if (renumbered[series[row]] < 0) renumbered[series[row]] = used.push(series[row]) - 1;
      series[row] = renumbered[series[row]];
    }
  }
  const offsets = new Uint32Array(used.length + 1);
  for (let i = 0; i < used.length; i++) offsets[i + 1] = offsets[i] + all.offsets[used[i] + 1] - all.offsets[used[i]];
  const bytes = new Uint8Array(offsets[used.length]);
  for (let i = 0; i < used.length; i++) {
    bytes.set(seriesKeyAt(all, used[i]), offsets[i]);
    renumbered[used[i]] = -1;
  }
  return { bytes, offsets, hashes: gatherIndexes(all.hashes, used) };
}

function gatherValues(values: Values, positions: readonly number[]): Values {
  if (Array.isArray(values)) return positions.map((position) => values[position]);
  if (values instanceof BigInt64Array) return gatherWide(values, positions, new BigInt64Array(positions.length));
  if (values instanceof BigUint64Array) return gatherWide(values, positions, new BigUint64Array(positions.length));
  const out = new Float64Array(positions.length);
  for (let i = 0; i < positions.length; i++) out[i] = values[positions[i]];
  return out;
}

function gatherWide<T extends BigInt64Array | BigUint64Array>(values: T, positions: readonly number[], out: T): T {
  const from = asWords(values);
  const to = asWords(out);
  for (let i = 0; i < positions.length; i++) {
    to[2 * i] = from[2 * positions[i]];
    to[2 * i + 1] = from[2 * positions[i] + 1];
  }
  return out;
}

function gatherIndexes(indexes: Uint32Array, positions: readonly number[]): Uint32Array {
  const out = new Uint32Array(positions.length);
  for (let i = 0; i < positions.length; i++) out[i] = indexes[positions[i]];
  return out;
}

function allEqual(parts: Int32Array, part: number): boolean {
  for (let row = 0; row < parts.length; row++) if (parts[row] !== part) return false;
  return true;
}

function append<T>(lists: Map<number, T[]>, key: number, item: T): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [item]);
  else list.push(item);
}
