/** Goes through what some layers hold, with overwrites and deletes applied. */
import type { TimeRange } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import type { Layer } from '../merge/layers.ts';
import { SeriesScan } from '../merge/scan.ts';
import type { Rows, StoredField } from '../merge/source.ts';
import type { InternedStrings } from '../series/intern-table.ts';
import { type Hash, hashOfBytes } from './hash.ts';
import type { Pace } from './pace.ts';

/** A few milliseconds of work, in values. Looking at a series, or starting a window, costs as much as several. */
const WORK_PER_TURN = 32_768;
const WORK_PER_STEP = 16;
/** What a value counts for under a rate limit: far more than it takes on disk, since its cost is processor time. */
const BYTES_PER_VALUE = 4;

export interface Series {
  readonly id: number;
  readonly key: Buffer;
  readonly hash: Hash;
}

/** The fields of one series that share their times and versions. */
export interface RowGroup {
  readonly rows: Rows;
  readonly columns: { readonly field: StoredField; readonly values: Values }[];
}

/** Counts the work of one scan. Its loops call `rest` whenever it `isTired`. */
export class Walk {
  private work = 0;

  constructor(
    private readonly keys: InternedStrings,
    private readonly pace: Pace,
    private readonly counts: { valuesRead: number },
  ) {}

  get isTired(): boolean {
    return this.work >= WORK_PER_TURN;
  }

  rest(): Promise<void> {
    const { work } = this;
    this.work = 0;
    return this.pace(work * BYTES_PER_VALUE);
  }

  /** `steps` is how many things the caller looks at for each. */
  *series(steps = 1): Generator<Series> {
    for (let id = 0, count = this.keys.size; id < count; id++) {
      const key = this.keys.bytes(id);
      this.work += steps * WORK_PER_STEP;
      yield { id, key, hash: hashOfBytes(key) };
    }
  }

  *rowGroups(layers: readonly Layer[], series: Series, range: TimeRange): Generator<RowGroup> {
    const scan = new SeriesScan(layers, series.id, range, false);
    for (let window = scan.next(); window !== undefined; window = scan.next()) {
      const groups = new Map<Rows, RowGroup>();
      this.work += WORK_PER_STEP;
      for (const field of window.fields()) {
        const column = window.column(field);
        if (column === undefined) continue;
        const { rows } = column;
        const group = groups.get(rows) ?? { rows, columns: [] };
        group.columns.push({ field, values: column.values() });
        groups.set(rows, group);
        this.work += rows.count;
        this.counts.valuesRead += rows.count;
      }
      yield* groups.values();
    }
  }
}
