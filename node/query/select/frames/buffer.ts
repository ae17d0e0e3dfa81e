import type { FieldType, Values } from '../../../../shared/values.ts';
import { type Rows, takeTimes } from './frame.ts';
import { allocate, isWide, sliceValues, takeVector, type Vector } from './vector.ts';

/** Copies rows end to end into growing columns. Every `append` must bring columns of the same types. */
export class RowsBuffer {
  length = 0;
  private times: BigInt64Array;
  private columns: ColumnBuffer[] = [];

  constructor(capacity = 16) {
    this.times = new BigInt64Array(capacity);
  }

  append(rows: Rows): void {
    const count = rows.times.length;
    if (count === 0) return;
    if (this.length + count > this.times.length) {
      const larger = new BigInt64Array(Math.max(this.length + count, Math.ceil(this.times.length * 1.5)));
      larger.set(this.times);
      this.times = larger;
    }
    this.times.set(rows.times, this.length);
    for (let i = 0; i < rows.columns.length; i++) {
      this.columns[i] ??= new ColumnBuffer(rows.columns[i].type);
      this.columns[i].write(rows.columns[i], this.length, this.times.length);
    }
    this.length += count;
  }

  /** Shares the buffer's memory, so it is valid only until `keep` or `clear`. */
  view(): Rows {
    return { times: this.times.subarray(0, this.length), columns: this.columns.map((each) => each.view(this.length)) };
  }

  /** Leaves only the given rows, in that order. One column is copied at a time. */
  keep(rows: Int32Array): void {
    this.times.set(takeTimes(this.times, rows));
    for (const column of this.columns) column.write(takeVector(column.view(this.length), rows), 0, this.times.length);
    this.length = rows.length;
  }

  clear(): void {
    this.length = 0;
  }
}

class ColumnBuffer {
  private values: Values;
  private present: Uint8Array | undefined;

  constructor(private readonly type: FieldType) {
    this.values = allocate(type, 0);
  }

  write(vector: Vector, at: number, capacity: number): void {
    const wide = isWide(this.values) || isWide(vector.values);
    if (this.values.length < capacity || wide !== isWide(this.values)) {
      const larger = allocate(this.type, capacity, wide);
      copyValues(sliceValues(this.values, 0, at), larger, 0);
      this.values = larger;
    }
    copyValues(vector.values, this.values, at);
    if (vector.present !== undefined || this.present !== undefined) this.writePresence(vector, at, capacity);
  }

  view(length: number): Vector {
    return { type: this.type, values: sliceValues(this.values, 0, length), present: this.present?.subarray(0, length) };
  }

  private writePresence(vector: Vector, at: number, capacity: number): void {
    if (this.present === undefined || this.present.length < capacity) {
      const larger = new Uint8Array(capacity).fill(1);
      if (this.present !== undefined) larger.set(this.present);
      this.present = larger;
    }
    if (vector.present === undefined) this.present.fill(1, at, at + vector.values.length);
    else this.present.set(vector.present, at);
  }
}

function copyValues(source: Values, target: Values, at: number): void {
  if (source instanceof Float64Array && target instanceof Float64Array) target.set(source, at);
  else if (isWide(target)) for (let i = 0; i < source.length; i++) target[at + i] = BigInt(source[i]);
  else for (let i = 0; i < source.length; i++) (target as string[])[at + i] = source[i] as string;
}

export function concatRows(parts: readonly Rows[]): Rows {
  if (parts.length === 1) return parts[0];
  const buffer = new RowsBuffer(parts.reduce((count, part) => count + part.times.length, 0));
  for (const part of parts) buffer.append(part);
  return buffer.view();
}
