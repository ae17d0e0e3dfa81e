import type { Clock } from '../../../shared/host/clock.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import type { Layer } from '../merge/layers.ts';
import { SeriesScan } from '../merge/scan.ts';
import type { StoredField } from '../merge/source.ts';
import type { Measurement } from '../series/series-index.ts';
import { includes } from '../series/sets.ts';
import type { Contents } from './contents.ts';

/** Series and windows examined between turns of the event loop. */
const STEPS_PER_TURN = 500;

/**
 * After a delete, marks dead those of the `affected` series that have no visible value left, and likewise the fields
 * of their measurements. No write may be applied meanwhile.
 */
export async function buryEmptied(contents: Contents, affected: Uint32Array, clock: Clock): Promise<void> {
  const snapshot = contents.snapshot();
  try {
    let steps = 0;
    for (const _ of new Burial(contents, snapshot.layers, affected).steps()) {
      if (++steps % STEPS_PER_TURN === 0) await clock.yield();
    }
  } finally {
    snapshot.release();
  }
}

class Burial {
  /** For each affected measurement, the fields that no visible value has been found for yet. */
  private readonly doubtful = new Map<Measurement, Set<StoredField>>();

  constructor(
    private readonly contents: Contents,
    private readonly layers: readonly Layer[],
    private readonly affected: Uint32Array,
  ) {}

  *steps(): Generator<void> {
    const { index, schema } = this.contents;
    for (const series of this.affected) {
      if (index.isLive(series)) index.setLive(series, yield* this.examine(series));
    }
    for (const [measurement, fields] of this.doubtful) {
      for (const series of measurement.liveSeries === 0 ? [] : index.seriesOf(measurement)) {
        if (fields.size === 0) break;
        if (index.isLive(series) && !includes(this.affected, series)) yield* this.examine(series);
      }
      for (const field of fields) schema.setLive(field, false);
    }
  }

  /** Whether the series has a visible value. It reads no further than it must to settle that and the doubtful fields. */
  private *examine(series: number): Generator<void, boolean> {
    const doubtful = this.doubtfulFields(this.contents.index.measurementOf(series));
    const scan = new SeriesScan(this.layers, series, ALL_TIME, false);
    let isVisible = false;
    while (!isVisible || doubtful.size > 0) {
      yield;
      const window = scan.next();
      if (window === undefined) break;
      for (const field of window.fields()) {
        if ((isVisible && !doubtful.has(field)) || window.column(field) === undefined) continue;
        isVisible = true;
        doubtful.delete(field);
      }
    }
    return isVisible;
  }

  private doubtfulFields(measurement: Measurement): Set<StoredField> {
    const fields = this.doubtful.get(measurement) ?? new Set(this.contents.schema.liveFields(measurement.name));
    this.doubtful.set(measurement, fields);
    return fields;
  }
}
