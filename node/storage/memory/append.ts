import type { Column, Table } from '../../../shared/batch/batch.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import { newIndexes } from '../codec/slab.ts';
import type { StoredField } from '../merge/source.ts';
import { CELL_BITS, CELL_MASK, type Chunks, cellsFor } from './chunks.ts';
import { ROW_HEADER_CELLS, ROW_SHAPE, SHAPE_CODES, SHAPE_VERSION, SHAPE_WIDTH } from './layout.ts';

const TILE_CELLS = 1024;

/** Copies a table into rows and returns their pointers. They are not yet linked to their series. */
export function appendRows(
  chunks: Chunks,
  table: Table,
  fields: readonly StoredField[],
  versionBase: number,
): Int32Array {
  const codes = table.columns.map(({ values }, index) => fields[index].id * 2 + (isWide(values) ? 1 : 0));
  const isUniform = table.versions === undefined && table.columns.every((column) => column.rows === undefined);
  const rows = isUniform
    ? appendUniform(chunks, table, codes, versionBase)
    : appendMixed(chunks, table, codes, versionBase);
  writeCells(chunks, rows, 0, table.times);
  return rows;
}

/** Works in tiles of adjacent rows, so that the strided writes of all columns hit the same few cache lines. */
function appendUniform(chunks: Chunks, table: Table, codes: readonly number[], version: number): Int32Array {
  const shape = newShape(chunks, version, codes.length);
  for (const code of codes) extendShape(chunks, shape, code);
  const rows = newIndexes(table.series.length);
  const stride = ROW_HEADER_CELLS + codes.length;
  const tileRows = Math.ceil(TILE_CELLS / stride);
  for (let from = 0; from < rows.length; from += tileRows) {
    const to = Math.min(from + tileRows, rows.length);
    const tile = chunks.allocate((to - from) * stride);
    const words = chunks.words[tile >>> CELL_BITS];
    for (let row = from, pointer = tile; row < to; row++, pointer += stride) {
      rows[row] = pointer;
      words[2 * (pointer & CELL_MASK) + ROW_SHAPE] = shape;
    }
    const floats = chunks.floats[tile >>> CELL_BITS];
    for (let index = 0; index < codes.length; index++) {
      const { values } = table.columns[index];
      const cell = (tile & CELL_MASK) + ROW_HEADER_CELLS + index;
      if (values instanceof Float64Array) spread(values, from, to, floats, cell, stride);
    }
  }
  for (const [index, { values }] of table.columns.entries()) {
    if (!(values instanceof Float64Array)) writeCells(chunks, rows, ROW_HEADER_CELLS + index, values);
  }
  return rows;
}

function spread(
  values: Float64Array,
  from: number,
  to: number,
  into: Float64Array,
  start: number,
  stride: number,
): void {
  for (let i = from, cell = start; i < to; i++, cell += stride) into[cell] = values[i];
}

/** Rows differ in their fields or versions, so each gets a shape of its own. */
function appendMixed(chunks: Chunks, table: Table, codes: readonly number[], versionBase: number): Int32Array {
  const widths = countValuesByRow(table);
  const rows = newIndexes(widths.length);
  const shapes = newIndexes(widths.length);
  for (let row = 0; row < rows.length; row++) {
    shapes[row] = newShape(chunks, versionBase + (table.versions?.[row] ?? 0), widths[row]);
    rows[row] = newRow(chunks, shapes[row], widths[row]);
  }
  for (const [index, column] of table.columns.entries()) {
    const owners = newIndexes(column.values.length);
    const offsets = newIndexes(column.values.length);
    for (let i = 0; i < owners.length; i++) {
      const row = column.rows === undefined ? i : column.rows[i];
      owners[i] = rows[row];
      offsets[i] = extendShape(chunks, shapes[row], codes[index]);
    }
    writeCells(chunks, owners, ROW_HEADER_CELLS, column.values, offsets);
  }
  return rows;
}

function countValuesByRow(table: Table): Int32Array {
  const widths = newIndexes(table.series.length);
  widths.fill(table.columns.filter((column) => column.rows === undefined).length);
  for (const { rows } of table.columns) if (rows !== undefined) for (let i = 0; i < rows.length; i++) widths[rows[i]]++;
  return widths;
}

function newShape(chunks: Chunks, version: number, width: number): number {
  const shape = chunks.allocate(cellsFor(4 * (SHAPE_CODES + width)));
  const words = chunks.words[shape >>> CELL_BITS];
  words[2 * (shape & CELL_MASK) + SHAPE_VERSION] = version;
  words[2 * (shape & CELL_MASK) + SHAPE_WIDTH] = 0;
  return shape;
}

/** Returns the new value's position in its row. */
function extendShape(chunks: Chunks, shape: number, code: number): number {
  const words = chunks.words[shape >>> CELL_BITS];
  const at = 2 * (shape & CELL_MASK);
  const position = words[at + SHAPE_WIDTH]++;
  words[at + SHAPE_CODES + position] = code;
  return position;
}

function newRow(chunks: Chunks, shape: number, width: number): number {
  const row = chunks.allocate(ROW_HEADER_CELLS + width);
  chunks.words[row >>> CELL_BITS][2 * (row & CELL_MASK) + ROW_SHAPE] = shape;
  return row;
}

/** Puts value `i` in the cell `offset + offsets[i]` of `rows[i]`. */
function writeCells(
  chunks: Chunks,
  rows: Int32Array,
  offset: number,
  values: Column['values'],
  offsets?: Int32Array,
): void {
  if (values instanceof Float64Array) {
    const { floats } = chunks;
    for (let i = 0; i < rows.length; i++) {
      const cell = (rows[i] & CELL_MASK) + offset + (offsets === undefined ? 0 : offsets[i]);
      floats[rows[i] >>> CELL_BITS][cell] = values[i];
    }
    return;
  }
  const pairs = Array.isArray(values) ? storeStrings(chunks, values) : asWords(values);
  for (let i = 0; i < rows.length; i++) {
    const words = chunks.words[rows[i] >>> CELL_BITS];
    const cell = (rows[i] & CELL_MASK) + offset + (offsets === undefined ? 0 : offsets[i]);
    words[2 * cell] = pairs[2 * i];
    words[2 * cell + 1] = pairs[2 * i + 1];
  }
}

/** The pointer and length of each. A string that repeats its predecessor is stored once. */
function storeStrings(chunks: Chunks, values: readonly string[]): Int32Array {
  const pairs = newIndexes(2 * values.length);
  let pointer = 0;
  let sizeBytes = 0;
  for (let i = 0; i < values.length; i++) {
    if (i === 0 || values[i] !== values[i - 1]) {
      sizeBytes = Buffer.byteLength(values[i]);
      pointer = chunks.allocate(cellsFor(sizeBytes));
      chunks.bytes[pointer >>> CELL_BITS].write(values[i], 8 * (pointer & CELL_MASK), sizeBytes);
    }
    pairs[2 * i] = pointer;
    pairs[2 * i + 1] = sizeBytes;
  }
  return pairs;
}

function isWide(values: Column['values']): boolean {
  return values instanceof BigInt64Array || values instanceof BigUint64Array;
}
