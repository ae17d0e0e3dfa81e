import type { Batch } from '../../../shared/batch/batch.ts';
import type { DroppedRows } from '../store.ts';

const KEPT = 0;
const HIDDEN = 1;
const DROPPED = 2;

/** Why rows are dropped. Of several reasons the client hears the one that comes first here, as with InfluxDB. */
const CAUSES = ['limit', 'type'] as const;

/** What becomes of each row of a batch. A hidden row is already deleted, so it is left out without a word. */
export class Verdicts {
  private states: Uint8Array[] | undefined;
  private reason: { readonly rank: readonly number[]; readonly describe: () => string } | undefined;

  constructor(private readonly batch: Batch) {}

  get areAllKept(): boolean {
    return this.states === undefined;
  }

  readonly isKept = (table: number, row: number): boolean =>
    this.states === undefined || this.states[table][row] === KEPT;

  hide(table: number, row: number): void {
    this.set(table, row, HIDDEN);
  }

  drop(table: number, row: number, cause: (typeof CAUSES)[number], describe: () => string): void {
    if (!this.isKept(table, row)) return;
    this.set(table, row, DROPPED);
    const rank = [CAUSES.indexOf(cause), table, row];
    const best = this.reason?.rank;
    if (best === undefined || (rank[0] - best[0] || table - best[1] || row - best[2]) < 0) {
      this.reason = { rank, describe };
    }
  }

  dropped(): DroppedRows | undefined {
    if (this.reason === undefined || this.states === undefined) return undefined;
    const rows = this.states.map((states) => Uint32Array.from(states.keys()).filter((row) => states[row] === DROPPED));
    return { count: rows.reduce((sum, each) => sum + each.length, 0), reason: this.reason.describe(), rows };
  }

  private set(table: number, row: number, state: number): void {
    this.states ??= this.batch.tables.map(({ series }) => new Uint8Array(series.length));
    this.states[table][row] = state;
  }
}
