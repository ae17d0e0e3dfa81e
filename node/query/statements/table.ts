import type { Cell, SeriesHeader, StatementOutput } from '../result.ts';

export type Row = readonly Cell[];

/** A whole series. */
export function table(header: SeriesHeader, rows: readonly Row[]): StatementOutput[] {
  return rows.length === 0 ? [{ kind: 'series', header }] : [{ kind: 'series', header }, chunkOf(rows)];
}

/** Takes at least one row. */
function chunkOf(rows: readonly Row[]): StatementOutput {
  const columns = rows[0].map((_, index) => ({ kind: 'cells', values: rows.map((row) => row[index]) }) as const);
  return { kind: 'rows', count: rows.length, columns };
}

export interface Layout {
  /** How many leading names of a tuple tell its series. */
  readonly seriesNames: number;
  header(tuple: readonly string[]): SeriesHeader;
  row(tuple: readonly string[]): Row;
}

/** Lays sorted tuples out as series, with LIMIT and OFFSET applied to each. A series with no rows left is not shown. */
export async function* paginate(
  batches: AsyncIterable<readonly (readonly string[])[]>,
  layout: Layout,
  { limit, offset }: { readonly limit: number; readonly offset: number },
): AsyncGenerator<StatementOutput> {
  const end = limit === 0 ? Number.POSITIVE_INFINITY : offset + limit;
  let first: readonly string[] | undefined;
  let position = 0;
  for await (const batch of batches) {
    let rows: Row[] = [];
    for (const tuple of batch) {
      if (first === undefined || !sharePrefix(first, tuple, layout.seriesNames)) [first, position] = [tuple, 0];
      if (position === offset) {
        if (rows.length > 0) yield chunkOf(rows);
        rows = [];
        yield { kind: 'series', header: layout.header(tuple) };
      }
      if (position >= offset && position < end) rows.push(layout.row(tuple));
      position++;
    }
    if (rows.length > 0) yield chunkOf(rows);
    if (layout.seriesNames === 0 && position >= end) return;
  }
}

export function sharePrefix(a: readonly string[], b: readonly string[], length: number): boolean {
  for (let i = 0; i < length; i++) if (a[i] !== b[i]) return false;
  return true;
}
