/**
 * A memtable keeps rows in arrival order, each linked to the previous row of its series, so that an append touches
 * one word of state for each series however many there are. In 32-bit words:
 *
 *     row    time low, time high, previous row, shape, then two words for each value
 *     shape  version ordinal, number of values, then a code for each value: field id × 2, plus 1 if it is an int64
 *
 * A value is a double, an int64, or the pointer and length of a string's UTF-8. Rows of one batch share a shape.
 */
import { CELL_BITS, CELL_MASK, type Chunks } from './chunks.ts';

export const ROW_PREVIOUS = 2;
export const ROW_SHAPE = 3;
export const ROW_HEADER_CELLS = 2;

export const SHAPE_VERSION = 0;
export const SHAPE_WIDTH = 1;
export const SHAPE_CODES = 2;

export function shapeWord(chunks: Chunks, shape: number, word: number): number {
  return chunks.words[shape >>> CELL_BITS][2 * (shape & CELL_MASK) + word];
}

export function shapeOf(chunks: Chunks, row: number): number {
  return chunks.words[row >>> CELL_BITS][2 * (row & CELL_MASK) + ROW_SHAPE];
}
