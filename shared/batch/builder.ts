import { asBuffer, asDataView } from '../bytes/view.ts';
import { formatSeriesKey, hashBytes, type SeriesName } from '../series/key.ts';
import type { Timestamp } from '../time/range.ts';
import type { Field, FieldType, Values } from '../values.ts';
import type { Version } from '../version.ts';
import type { Batch, Column, SeriesKeys, Table } from './batch.ts';

/** An integer may be a number or a bigint, and a boolean may be 0 or 1. */
export type FieldValue = number | bigint | string | boolean;

export interface Point extends SeriesName {
  readonly time: Timestamp;
  readonly fields: readonly (Field & { readonly value: FieldValue })[];
  /** Only for a point that was written before; others take the batch's version. */
  readonly version?: Version;
}

interface ColumnDraft {
  readonly field: Field;
  readonly rows: number[];
  readonly values: FieldValue[];
}

interface TableDraft {
  readonly series: number[];
  readonly times: bigint[];
  readonly versions: number[];
  readonly columns: Map<string, ColumnDraft>;
}

/** Makes one batch from point objects. Convenient rather than fast: line protocol has a parser of its own. */
export class BatchBuilder {
  rowCount = 0;
  private readonly keys = new Map<string, number>();
  private readonly tables = new Map<string, TableDraft>();
  private readonly ownVersions = new Map<string, { readonly index: number; readonly version: Version }>();

  add(point: Point): void {
    this.addKeyed(formatSeriesKey(point), point);
  }

  /** For a caller that already has the point's canonical series key. */
  addKeyed(key: string, point: Omit<Point, 'tags'>): void {
    const table = obtain(this.tables, point.measurement, () => ({
      series: [],
      times: [],
      versions: [],
      columns: new Map(),
    }));
    const row = table.times.push(point.time) - 1;
    table.series.push(obtain(this.keys, key, () => this.keys.size));
    table.versions.push(point.version === undefined ? 0 : this.indexOf(point.version));
    for (const { name, type, value } of point.fields) {
      const column = obtain(table.columns, `${type} ${name}`, () => ({ field: { name, type }, rows: [], values: [] }));
      if (column.rows.at(-1) !== row) column.rows.push(row);
      column.values[column.rows.length - 1] = value;
    }
    this.rowCount++;
  }

  /** `version` is for the points that have none of their own. */
  finish(version: Version): Batch {
    return {
      versions: [version, ...Array.from(this.ownVersions.values(), (own) => own.version)],
      series: packKeys([...this.keys.keys()]),
      tables: Array.from(this.tables, ([measurement, draft]) => finishTable(measurement, draft)),
    };
  }

  private indexOf(version: Version): number {
    const create = (): { index: number; version: Version } => ({ index: this.ownVersions.size + 1, version });
    return obtain(this.ownVersions, `${version.micros} ${version.node}`, create).index;
  }
}

function finishTable(measurement: string, draft: TableDraft): Table {
  const columns = Array.from(
    draft.columns.values(),
    ({ field, rows, values }): Column => ({
      field,
      rows: rows.length === draft.times.length ? undefined : new Uint32Array(rows),
      values: packValues(field.type, values),
    }),
  );
  return {
    measurement,
    series: new Uint32Array(draft.series),
    times: new BigInt64Array(draft.times),
    versions: draft.versions.some((index) => index > 0) ? Uint32Array.from(draft.versions) : undefined,
    columns,
  };
}

function packValues(type: FieldType, values: readonly FieldValue[]): Values {
  if (type === 'string') return values.map(String);
  const numbers = new Float64Array(values.map(Number));
  if (type === 'float' || numbers.every(Number.isSafeInteger)) return numbers;
  return type === 'unsigned' ? BigUint64Array.from(values, BigInt) : BigInt64Array.from(values, BigInt);
}

function packKeys(keys: readonly string[]): SeriesKeys {
  const offsets = new Uint32Array(keys.length + 1);
  for (let i = 0; i < keys.length; i++) offsets[i + 1] = offsets[i] + Buffer.byteLength(keys[i]);
  const bytes = new Uint8Array(offsets[keys.length]);
  const [buffer, view] = [asBuffer(bytes), asDataView(bytes)];
  const hashes = new Uint32Array(keys.length);
  for (let i = 0; i < keys.length; i++) {
    buffer.write(keys[i], offsets[i]);
    hashes[i] = hashBytes(view, offsets[i], offsets[i + 1]);
  }
  return { bytes, offsets, hashes };
}

function obtain<T>(map: Map<string, T>, key: string, create: () => T): T {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}
