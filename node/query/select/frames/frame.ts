import { compareText } from '../../../../shared/series/text.ts';
import type { Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import { newTimes } from './allocate.ts';
import type { Scalar } from './scalar.ts';
import { flaggedRows, sizeOfVector, sliceVector, takeVector, takeWords, type Vector, vectorOf } from './vector.ts';

/** About how many rows an operator puts in one frame. */
export const FRAME_ROWS = 2048;

/** One series of a result: a measurement and a value for each tag that the query groups by. */
export interface Group {
  readonly name: string;
  readonly values: readonly string[];
  /** Groups are equal, and ordered, as their keys are. */
  readonly key: string;
}

export interface Rows {
  readonly times: BigInt64Array;
  readonly columns: readonly Vector[];
}

/** Rows of one group. A frame with no rows only says that the stream has got as far as its group. */
export interface Frame extends Rows {
  readonly group: Group;
}

/** What operators pass on: frames by group and then by time, both reversed under `ORDER BY time DESC`. */
export type Frames = AsyncIterable<Frame>;

export const NO_ROWS: Rows = { times: new BigInt64Array(0), columns: [] };

export function groupOf(name: string, values: readonly string[]): Group {
  return { name, values, key: values.length === 0 ? name : `${name}\0${values.join('\0')}` };
}

/** Negative if the group `a` comes first in a stream. */
export function compareGroupKeys(a: string, b: string, descending: boolean): number {
  return descending ? compareText(b, a) : compareText(a, b);
}

export function precedes(a: Timestamp, b: Timestamp, descending: boolean): boolean {
  return descending ? a > b : a < b;
}

export function frameOf(group: Group, rows: Rows): Frame {
  return { group, times: rows.times, columns: rows.columns };
}

export function sliceRows(rows: Rows, from: number, to: number): Rows {
  if (from === 0 && to === rows.times.length) return rows;
  if (from >= to) return NO_ROWS;
  return { times: rows.times.subarray(from, to), columns: rows.columns.map((column) => sliceVector(column, from, to)) };
}

export function takeTimes(times: BigInt64Array, indexes: Int32Array): BigInt64Array {
  return takeWords(times, indexes, newTimes(indexes.length));
}

export function takeRows(rows: Rows, indexes: Int32Array): Rows {
  return { times: takeTimes(rows.times, indexes), columns: rows.columns.map((column) => takeVector(column, indexes)) };
}

/** The rows whose flag is 1; all of them if there are no flags. */
export function filterRows(rows: Rows, flags: Uint8Array | undefined): Rows {
  return flags?.includes(0) ? takeRows(rows, flaggedRows(flags)) : rows;
}

export function reverseRows(rows: Rows): Rows {
  if (rows.times.length === 1) return rows;
  const indexes = new Int32Array(rows.times.length);
  for (let i = 0; i < indexes.length; i++) indexes[i] = indexes.length - 1 - i;
  return takeRows(rows, indexes);
}

export function sizeOfRows(rows: Rows): number {
  return rows.columns.reduce((bytes, column) => bytes + sizeOfVector(column), 256 + rows.times.byteLength);
}

/** Collects rows one at a time, for the functions that are not worth a columnar form. */
export class RowsBuilder {
  private times: Timestamp[] = [];
  private columns: (Scalar | undefined)[][];

  constructor(private readonly types: readonly FieldType[]) {
    this.columns = types.map(() => []);
  }

  get length(): number {
    return this.times.length;
  }

  /** Columns beyond the given values are null. */
  push(time: Timestamp, value: Scalar | undefined, extras?: readonly (Scalar | undefined)[]): void {
    this.times.push(time);
    this.columns[0].push(value);
    for (let i = 1; i < this.columns.length; i++) this.columns[i].push(extras?.[i - 1]);
  }

  /** Hands over what has been pushed and starts afresh. */
  take(): Rows {
    if (this.times.length === 0) return NO_ROWS;
    const columns = this.columns.map((scalars, i) => vectorOf(this.types[i], scalars));
    const rows = { times: timesOf(this.times), columns };
    this.times = [];
    this.columns = this.types.map(() => []);
    return rows;
  }
}

export function timesOf(list: readonly Timestamp[]): BigInt64Array {
  const times = newTimes(list.length);
  for (let i = 0; i < times.length; i++) times[i] = list[i];
  return times;
}
