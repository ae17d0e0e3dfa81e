import type { Field, FieldType, Values } from '../values.ts';
import type { Version } from '../version.ts';
import type { Batch, Column, SeriesKeys, Table } from './batch.ts';

/** One batch's table, and the place of that batch's first series among the joined ones. */
interface Piece {
  readonly table: Table;
  readonly firstSeries: number;
}

interface ColumnDraft {
  readonly field: Field;
  readonly rows: number[];
  readonly parts: Values[];
}

/** The rows of all `batches` under one version, so that a later batch's row wins. It is made for many small batches. */
export function joinBatches(batches: readonly Batch[], version: Version): Batch {
  const piecesOfMeasurement = new Map<string, Piece[]>();
  let firstSeries = 0;
  for (const { tables, series } of batches) {
    for (const table of tables) {
      const pieces = piecesOfMeasurement.get(table.measurement);
      if (pieces === undefined) piecesOfMeasurement.set(table.measurement, [{ table, firstSeries }]);
      else pieces.push({ table, firstSeries });
    }
    firstSeries += series.hashes.length;
  }
  const tables = [...piecesOfMeasurement.values()].map(joinTables);
  return { versions: [version], series: joinKeys(batches, firstSeries), tables };
}

/** How many of some rows of `joined` came from each of the batches that it was made of. `rows` has a list for each table. */
export function countByOrigin(batches: readonly Batch[], joined: Batch, rows: readonly Uint32Array[]): number[] {
  const unvisited = new Map(joined.tables.map(({ measurement }, i) => [measurement, { rows: rows[i], firstRow: 0 }]));
  return batches.map(({ tables }) => {
    let count = 0;
    for (const { measurement, times } of tables) {
      const rest = unvisited.get(measurement) as { rows: Uint32Array; firstRow: number };
      rest.firstRow += times.length;
      const beyond = rest.rows.findIndex((row) => row >= rest.firstRow);
      const own = beyond < 0 ? rest.rows.length : beyond;
      rest.rows = rest.rows.subarray(own);
      count += own;
    }
    return count;
  });
}

function joinKeys(batches: readonly Batch[], keyCount: number): SeriesKeys {
  const offsets = new Uint32Array(keyCount + 1);
  const hashes = new Uint32Array(keyCount);
  const parts: Uint8Array[] = [];
  let key = 0;
  for (const { series } of batches) {
    for (let i = 0; i < series.hashes.length; i++, key++) {
      hashes[key] = series.hashes[i];
      offsets[key + 1] = offsets[key] + series.offsets[i + 1] - series.offsets[i];
    }
    parts.push(series.bytes.subarray(series.offsets[0], series.offsets[series.hashes.length]));
  }
  return { bytes: Buffer.concat(parts), offsets, hashes };
}

function joinTables(pieces: readonly Piece[]): Table {
  const rowCount = pieces.reduce((count, { table }) => count + table.times.length, 0);
  const series = new Uint32Array(rowCount);
  const times = new BigInt64Array(rowCount);
  const drafts = new ColumnDrafts();
  let firstRow = 0;
  for (const { table, firstSeries } of pieces) {
    for (let row = 0; row < table.series.length; row++) series[firstRow + row] = firstSeries + table.series[row];
    times.set(table.times, firstRow);
    for (const { field, rows, values } of table.columns) {
      const draft = drafts.of(field);
      for (let i = 0; i < values.length; i++) draft.rows.push(firstRow + (rows === undefined ? i : rows[i]));
      draft.parts.push(values);
    }
    firstRow += table.times.length;
  }
  const columns = drafts.all.map(
    ({ field, rows, parts }): Column => ({
      field,
      rows: rows.length === rowCount ? undefined : new Uint32Array(rows),
      values: joinValues(field.type, parts, rows.length),
    }),
  );
  return { measurement: pieces[0].table.measurement, series, times, versions: undefined, columns };
}

/** One for each name and type, in order of first appearance. */
class ColumnDrafts {
  readonly all: ColumnDraft[] = [];
  private readonly byName = new Map<string, readonly ColumnDraft[]>();

  of(field: Field): ColumnDraft {
    const namesakes = this.byName.get(field.name) ?? [];
    for (const draft of namesakes) if (draft.field.type === field.type) return draft;
    const draft = { field, rows: [], parts: [] };
    this.byName.set(field.name, [...namesakes, draft]);
    this.all.push(draft);
    return draft;
  }
}

function joinValues(type: FieldType, parts: readonly Values[], count: number): Values {
  if (type === 'string') return (parts as string[][]).flat();
  if (!parts.every((part) => part instanceof Float64Array)) {
    const wide = (parts as readonly ArrayLike<number | bigint>[]).flatMap((part) => Array.from(part, BigInt));
    return type === 'unsigned' ? BigUint64Array.from(wide) : BigInt64Array.from(wide);
  }
  const numbers = new Float64Array(count);
  let at = 0;
  for (const part of parts) for (let i = 0; i < part.length; i++) numbers[at++] = part[i];
  return numbers;
}
