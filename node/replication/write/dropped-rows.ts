import type { Batch } from '../../../shared/batch/batch.ts';
import { selectRows } from '../../../shared/batch/partition.ts';
import type { DroppedRows } from '../../storage/store.ts';

/** The rows that any owner dropped, with the first owner's reason. */
export function droppedByAny(verdicts: Iterable<DroppedRows | undefined>): DroppedRows | undefined {
  const all = [...verdicts].filter((verdict) => verdict !== undefined);
  if (all.length <= 1) return all.at(0);
  const rows = all[0].rows.map((_, table) =>
    Uint32Array.from(new Set(all.flatMap((verdict) => [...verdict.rows[table]]))).sort(),
  );
  return { count: rows.reduce((sum, { length }) => sum + length, 0), reason: all[0].reason, rows };
}

/** Undefined if no row is left. */
export function withoutRows(batch: Batch, dropped: DroppedRows): Batch | undefined {
  const rowsOfTable = dropped.rows.map((rows) => new Set(rows));
  return selectRows(batch, (table, row) => !rowsOfTable[table].has(row));
}
