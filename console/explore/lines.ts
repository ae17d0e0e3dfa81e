import { type Cell, isNumeral, type Series } from '../api/reply.ts';

/** One numeric column of one series, in ascending time. Null is a gap. */
export interface Line {
  readonly label: string;
  readonly timesMs: readonly number[];
  readonly values: readonly (number | null)[];
}

export interface Lines {
  /** The first `MAX_LINES`. */
  readonly lines: readonly Line[];
  readonly totalCount: number;
  /** Some rows share a time with another of their line, and only the last of them is drawn. */
  readonly hasOverlap: boolean;
}

const MAX_LINES = 24;

export function linesOf(allSeries: readonly Series[]): Lines {
  const timed = allSeries.filter(({ columns }) => columns[0] === 'time');
  const hasManyNames = new Set(timed.map(({ name }) => name)).size > 1;
  const numeric = timed.flatMap((series) =>
    series.columns.flatMap((_, column) =>
      series.rows.some((row) => isNumeral(row[column])) ? { series, column } : [],
    ),
  );
  let hasOverlap = false;
  const lines = numeric.slice(0, MAX_LINES).map(({ series: { name, tags, columns, rows }, column }): Line => {
    const points = new Map<number, number | null>();
    for (const row of rows) {
      const [timeMs, cell] = [millisecondsOf(row[0]), row[column]];
      const isTaken = typeof points.get(timeMs) === 'number';
      if (isNumeral(cell)) points.set(timeMs, Number(cell.digits));
      else if (!isTaken) points.set(timeMs, null);
      hasOverlap ||= isTaken && isNumeral(cell);
    }
    const timesMs = [...points.keys()].sort((a, b) => a - b);
    const field = hasManyNames ? `${name}.${columns[column]}` : columns[column];
    const label = [field, ...tags.map(([key, value]) => `${key}=${value}`)].join(' ');
    return { label, timesMs, values: timesMs.map((timeMs) => points.get(timeMs) ?? null) };
  });
  return { lines, totalCount: numeric.length, hasOverlap };
}

/** Keeps the fraction of a millisecond, which `Date` drops. */
function millisecondsOf(time: Cell): number {
  const [fraction = ''] = /\.\d+/.exec(String(time)) ?? [];
  return Date.parse(String(time).replace(fraction, '')) + Number(`0${fraction}`) * 1000;
}
