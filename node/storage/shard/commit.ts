import { type Batch, countRows, countValues } from '../../../shared/batch/batch.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { selectRows } from '../../../shared/batch/partition.ts';
import { asDataView } from '../../../shared/bytes/view.ts';
import type { Version } from '../../../shared/version.ts';
import type { Census } from '../cardinality/census.ts';
import type { LogWriter } from '../log/log-writer.ts';
import type { ResolvedBatch } from '../memory/memtable.ts';
import type { StoredField } from '../merge/source.ts';
import type { DroppedRows, WriteOrigin } from '../store.ts';
import { higherVersion } from '../version-ledger.ts';
import type { Contents } from './contents.ts';
import type { StoreContext } from './context.ts';
import type { ShardCounters } from './counters.ts';
import { screenCardinality, screenDeleted, screenTypes } from './screening.ts';
import { Verdicts } from './verdicts.ts';

export interface Write {
  readonly batch: Batch;
  readonly encoded: Uint8Array;
  readonly origin: WriteOrigin;
  /** Filled in by the commit. */
  dropped?: DroppedRows;
}

/** One group of writes on its way through screening, the log and the memtable, with one fsync for them all. */
export class Commit {
  private readonly batches: ResolvedBatch[] = [];
  private readonly frames: Uint8Array[] = [];
  private highestVersion: Version | undefined;
  /** They go live before the fsync, so that later writes of the group are screened against them. */
  private readonly newSeries: number[] = [];
  private readonly newFields: StoredField[] = [];

  constructor(
    private readonly context: StoreContext,
    private readonly contents: Contents,
    private readonly census: Census,
  ) {}

  add(write: Write): void {
    const { batch } = write;
    const { index, schema, tombstones } = this.contents;
    const ids = index.findAll(batch.series);
    const verdicts = new Verdicts(batch);
    screenDeleted(batch, tombstones, verdicts);
    if (write.origin === 'client') {
      screenTypes(batch, schema, verdicts);
      screenCardinality(batch, ids, { index, census: this.census, settings: this.context.settings }, verdicts);
    }
    write.dropped = verdicts.dropped();
    if (verdicts.areAllKept) this.keep(this.contents.resolve(batch, ids), write.encoded);
    else {
      const kept = selectRows(batch, verdicts.isKept);
      if (kept !== undefined) this.keep(this.contents.resolve(kept), encodeBatch(kept));
    }
  }

  /** Nothing becomes visible unless it is durable. */
  async run(log: LogWriter, counters: ShardCounters): Promise<void> {
    const { highestVersion } = this;
    if (highestVersion === undefined) return;
    this.context.ledger.observe(highestVersion);
    try {
      await this.context.turns.commit.run(() => log.commit(this.frames, highestVersion));
    } catch (error) {
      counters.commitsFailed++;
      this.undo();
      throw error;
    }
    for (const resolved of this.batches) {
      this.contents.active.source.append(resolved);
      counters.writePointsOk += countRows(resolved.batch);
      counters.writeValuesOk += countValues(resolved.batch);
    }
    counters.commitsOk++;
    for (const frame of this.frames) counters.writeBytes += frame.length;
    counters.seriesCreate += this.newSeries.length;
    counters.fieldsCreate += this.newFields.length;
  }

  private keep(resolved: ResolvedBatch, frame: Uint8Array): void {
    const { index, schema } = this.contents;
    const { series, versions } = resolved.batch;
    if (resolved.series.length === 0) return;
    let keys: DataView | undefined;
    for (let i = 0; i < resolved.series.length; i++) {
      if (index.isLive(resolved.series[i])) continue;
      index.setLive(resolved.series[i], true);
      this.newSeries.push(resolved.series[i]);
      keys ??= asDataView(series.bytes);
      this.census.add(keys, series.offsets[i], series.offsets[i + 1]);
    }
    for (const fields of resolved.fields) {
      for (const field of fields) {
        if (!schema.isLive(field)) this.newFields.push(field);
        schema.setLive(field, true);
      }
    }
    for (const version of versions) this.highestVersion = higherVersion(this.highestVersion, version);
    this.batches.push(resolved);
    this.frames.push(frame);
  }

  private undo(): void {
    for (const series of this.newSeries) this.contents.index.setLive(series, false);
    for (const field of this.newFields) this.contents.schema.setLive(field, false);
    if (this.newSeries.length > 0) this.census.noteRemoval();
  }
}
