import { asWords } from '../../../../shared/bytes/view.ts';
import type { FieldType, Values } from '../../../../shared/values.ts';
import { newFloats } from './allocate.ts';
import { convert, isNumericType, type Numeric, narrow, type Scalar } from './scalar.ts';

/** One column of some rows. It is immutable, so vectors share their arrays freely. */
export interface Vector {
  readonly type: FieldType;
  readonly values: Values;
  /** A row is null where this is 0. Undefined when no row is. */
  readonly present?: Uint8Array;
  /** What to show for null: `fill(0)` puts its number into string and boolean columns too. */
  readonly standIn?: Numeric;
}

export function isWide(values: Values): values is BigInt64Array | BigUint64Array {
  return values instanceof BigInt64Array || values instanceof BigUint64Array;
}

export function valueAt(values: Values, row: number): Scalar {
  const value = values[row];
  return typeof value === 'bigint' ? narrow(value) : value;
}

/** Undefined for null. */
export function scalarAt(vector: Vector, row: number): Scalar | undefined {
  return vector.present?.[row] === 0 ? undefined : valueAt(vector.values, row);
}

export function allocate(type: FieldType, length: number, wide = false): Values {
  if (type === 'string') return new Array<string>(length).fill('');
  if (!wide) return newFloats(length);
  return type === 'unsigned' ? new BigUint64Array(length) : new BigInt64Array(length);
}

export function nullVector(type: FieldType, length: number): Vector {
  return { type, values: allocate(type, length), present: new Uint8Array(length) };
}

export function constantVector(type: FieldType, value: Scalar | undefined, length: number): Vector {
  if (value === undefined) return nullVector(type, length);
  if (typeof value === 'string') return { type, values: new Array<string>(length).fill(value) };
  if (typeof value === 'number') return { type, values: new Float64Array(length).fill(value) };
  return { type, values: (type === 'unsigned' ? new BigUint64Array(length) : new BigInt64Array(length)).fill(value) };
}

export function vectorOf(type: FieldType, scalars: readonly (Scalar | undefined)[]): Vector {
  const wide = type !== 'float' && scalars.some((scalar) => typeof scalar === 'bigint');
  const values = allocate(type, scalars.length, wide);
  let present: Uint8Array | undefined;
  for (let row = 0; row < scalars.length; row++) {
    const scalar = scalars[row];
    if (scalar !== undefined) values[row] = wide ? BigInt(scalar) : scalar;
    else {
      present ??= new Uint8Array(scalars.length).fill(1);
      present[row] = 0;
    }
  }
  return { type, values, present };
}

export function scalarsOf(vector: Vector): (Scalar | undefined)[] {
  const scalars = new Array<Scalar | undefined>(vector.values.length);
  for (let row = 0; row < scalars.length; row++) scalars[row] = scalarAt(vector, row);
  return scalars;
}

export function sliceValues(values: Values, from: number, to: number): Values {
  if (from === 0 && to === values.length) return values;
  return Array.isArray(values) ? values.slice(from, to) : values.subarray(from, to);
}

export function sliceVector(vector: Vector, from: number, to: number): Vector {
  return {
    type: vector.type,
    values: sliceValues(vector.values, from, to),
    present: vector.present?.subarray(from, to),
  };
}

/** The given rows, in the given order. With `hasGaps`, the row -1 is null. */
export function takeVector({ type, values, present }: Vector, rows: Int32Array, hasGaps = false): Vector {
  return {
    type,
    values: takeValues(values, rows),
    present: present || hasGaps ? takePresence(present, rows) : undefined,
  };
}

function takeValues(values: Values, rows: Int32Array): Values {
  if (values instanceof Float64Array) return takeFloats(values, rows);
  if (values instanceof BigInt64Array) return takeWords(values, rows, new BigInt64Array(rows.length));
  if (values instanceof BigUint64Array) return takeWords(values, rows, new BigUint64Array(rows.length));
  const taken = new Array<string>(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = rows[i] < 0 ? '' : values[rows[i]];
  return taken;
}

function takeFloats(values: Float64Array, rows: Int32Array): Float64Array {
  const taken = newFloats(rows.length);
  for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) taken[i] = values[rows[i]];
  return taken;
}

export function takeWords<T extends BigInt64Array | BigUint64Array>(source: T, rows: Int32Array, into: T): T {
  const from = asWords(source);
  const to = asWords(into);
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] < 0) continue;
    to[2 * i] = from[2 * rows[i]];
    to[2 * i + 1] = from[2 * rows[i] + 1];
  }
  return into;
}

function takePresence(present: Uint8Array | undefined, rows: Int32Array): Uint8Array | undefined {
  const taken = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) taken[i] = present === undefined ? 1 : present[rows[i]];
  return taken.includes(0) ? taken : undefined;
}

/** The indexes at which `flags` is not 0. */
export function flaggedRows(flags: Uint8Array): Int32Array {
  let count = 0;
  for (let row = 0; row < flags.length; row++) count += flags[row];
  const rows = new Int32Array(count);
  for (let row = 0, next = 0; next < count; row++) if (flags[row] !== 0) rows[next++] = row;
  return rows;
}

export function toFloats(values: Values): Float64Array {
  return values instanceof Float64Array ? values : Float64Array.from(values as ArrayLike<Scalar>, Number);
}

/** Numbers convert to one another; anything else of the wrong type is null. */
export function castVector(vector: Vector, type: FieldType): Vector {
  if (vector.type === type) return vector;
  if (!isNumericType(vector.type) || !isNumericType(type)) return nullVector(type, vector.values.length);
  if (type === 'float') return { type, values: toFloats(vector.values), present: vector.present };
  return vectorOf(
    type,
    scalarsOf(vector).map((scalar) =>
      scalar === undefined || Number.isNaN(scalar) ? undefined : convert(type, scalar as Numeric),
    ),
  );
}

/** Roughly what a vector keeps alive. */
export function sizeOfVector({ values }: Vector): number {
  let bytes = 128 + 9 * values.length;
  // Neighbours that are equal are usually one string, such as a tag's value.
  if (Array.isArray(values))
    for (let i = 0; i < values.length; i++) if (values[i] !== values[i - 1]) bytes += values[i].length;
  return bytes;
}
