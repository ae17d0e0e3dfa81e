import type { Cell, Series } from '../api/reply.ts';

export interface ResultTable {
  readonly columns: readonly string[];
  /** How many of the first columns say which series a row is from. */
  readonly keyCount: number;
  readonly rows: Cell[][];
}

/** One table for each shape of series, with the series' name and tags as its first columns. */
export function tabulate(allSeries: readonly Series[]): ResultTable[] {
  const tables = new Map<string, ResultTable>();
  for (const { name, tags, columns, rows } of allSeries) {
    const keys = name === '' ? tags : [['name', name], ...tags];
    const header = [...keys.map(([key]) => key), ...columns];
    const shape = JSON.stringify([keys.length, header]);
    const table = tables.get(shape) ?? { columns: header, keyCount: keys.length, rows: [] };
    const keyCells = keys.map(([, value]) => value);
    for (const row of rows) table.rows.push([...keyCells, ...row]);
    tables.set(shape, table);
  }
  return [...tables.values()].filter(({ rows }) => rows.length > 0);
}
