import { type Cell, textOf } from '../api/reply.ts';
import type { ResultTable } from './tables.ts';

/**
 * Where a spreadsheet would begin a formula. One that splits on semicolons or tabs ignores our quotes, so a cell can
 * begin after either, or after a line break.
 */
const BEFORE_FORMULA = /(^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;

/** RFC 4180, with an empty line between tables. An apostrophe comes before text that would be taken for a formula. */
export function toCsv(tables: readonly ResultTable[]): string {
  const lineOf = (cells: readonly Cell[]): string => `${cells.map(fieldOf).join(',')}\r\n`;
  return tables.map(({ columns, rows }) => lineOf(columns) + rows.map(lineOf).join('')).join('\r\n');
}

function fieldOf(cell: Cell): string {
  if (typeof cell !== 'string') return textOf(cell);
  return `"${cell.replace(BEFORE_FORMULA, "$1'").replaceAll('"', '""')}"`;
}
