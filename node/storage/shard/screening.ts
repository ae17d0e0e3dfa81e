/** The checks that decide which rows of a batch are stored. Each costs next to nothing when it finds nothing. */
import { type Batch, type Column, seriesKeyAt, type Table } from '../../../shared/batch/batch.ts';
import { asBuffer, asDataView } from '../../../shared/bytes/view.ts';
import { compileFilter } from '../../../shared/series/filter.ts';
import { parseSeriesKey, type SeriesName } from '../../../shared/series/key.ts';
import { containsTime } from '../../../shared/time/range.ts';
import type { Tombstone } from '../../../shared/tombstone.ts';
import type { FieldType } from '../../../shared/values.ts';
import { compareVersions } from '../../../shared/version.ts';
import type { Census } from '../cardinality/census.ts';
import { ABSENT } from '../series/intern-table.ts';
import type { Schema } from '../series/schema.ts';
import type { SeriesIndex } from '../series/series-index.ts';
import type { StorageSettings } from '../settings.ts';
import type { Verdicts } from './verdicts.ts';

/** Hides the rows that were deleted before they arrived. */
export function screenDeleted(batch: Batch, tombstones: readonly Tombstone[], verdicts: Verdicts): void {
  if (tombstones.length === 0) return;
  const oldest = batch.versions.reduce((a, b) => (compareVersions(a, b) <= 0 ? a : b));
  const names: SeriesName[] = [];
  for (const tombstone of tombstones) {
    if (compareVersions(oldest, tombstone.version) >= 0) continue;
    const selects = compileFilter(tombstone.series);
    const isSelected: boolean[] = [];
    for (const [index, table] of batch.tables.entries()) {
      for (let row = 0; row < table.series.length; row++) {
        if (!containsTime(tombstone.range, table.times[row])) continue;
        if (compareVersions(batch.versions[table.versions?.[row] ?? 0], tombstone.version) >= 0) continue;
        const series = table.series[row];
        names[series] ??= parseSeriesKey(asBuffer(seriesKeyAt(batch.series, series)).toString());
        isSelected[series] ??= selects(names[series]);
        if (isSelected[series]) verdicts.hide(index, row);
      }
    }
  }
}

/** Drops the rows that give a field a type other than the one it has. A new field takes its type from its first row. */
export function screenTypes(batch: Batch, schema: Schema, verdicts: Verdicts): void {
  for (const [index, table] of batch.tables.entries()) {
    const newColumns: Column[] = [];
    for (const column of table.columns) {
      const known = schema.liveNamed(table.measurement, column.field.name);
      if (known.length === 0) newColumns.push(column);
      else if (!known.some((field) => field.type === column.field.type)) {
        const describe = describeConflict(table, column, known[0].type);
        for (const row of rowsOf(column)) verdicts.drop(index, row, 'type', describe);
      }
    }
    if (newColumns.length > 1) screenRivals(table, index, newColumns, verdicts);
  }
}

function screenRivals(table: Table, index: number, newColumns: readonly Column[], verdicts: Verdicts): void {
  const columnsByName = new Map<string, number>();
  for (const { field } of newColumns) columnsByName.set(field.name, (columnsByName.get(field.name) ?? 0) + 1);
  const rivalsByRow: Column[][] = [];
  for (const column of newColumns) {
    if (columnsByName.get(column.field.name) === 1) continue;
    for (const row of rowsOf(column)) rivalsByRow[row] = [...(rivalsByRow[row] ?? []), column];
  }
  const types = new Map<string, FieldType>();
  rivalsByRow.forEach((rivals, row) => {
    const own = new Map<string, FieldType>();
    for (const column of rivals) {
      const type = types.get(column.field.name) ?? own.get(column.field.name) ?? column.field.type;
      if (type !== column.field.type) verdicts.drop(index, row, 'type', describeConflict(table, column, type));
      own.set(column.field.name, type);
    }
    if (verdicts.isKept(index, row)) for (const [name, type] of own) types.set(name, type);
  });
}

function describeConflict({ measurement }: Table, { field }: Column, known: FieldType): () => string {
  return () =>
    `field type conflict: input field "${field.name}" on measurement "${measurement}" is type ${field.type}, ` +
    `already exists as type ${known}`;
}

function rowsOf(column: Column): Iterable<number> {
  return column.rows ?? column.values.keys();
}

/** Drops the rows of series that the database has no room for. The others are counted at once, to take their room. */
export function screenCardinality(
  batch: Batch,
  ids: Int32Array,
  { index, census, settings }: { index: SeriesIndex; census: Census; settings: StorageSettings },
  verdicts: Verdicts,
): void {
  if (!census.tally.isNearLimits(ids.length, settings)) return;
  const keys = asDataView(batch.series.bytes);
  const { offsets } = batch.series;
  for (const [tableIndex, table] of batch.tables.entries()) {
    for (let row = 0; row < table.series.length; row++) {
      const series = table.series[row];
      if ((ids[series] !== ABSENT && index.isLive(ids[series])) || !verdicts.isKept(tableIndex, row)) continue;
      const refusal = census.tally.refusal(keys, offsets[series], offsets[series + 1], settings);
      if (refusal === undefined) census.add(keys, offsets[series], offsets[series + 1]);
      else verdicts.drop(tableIndex, row, 'limit', refusal);
    }
  }
}
