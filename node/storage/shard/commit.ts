import { type Batch, countRows, countValues } from '../../../shared/batch/batch.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { selectRows } from '../../../shared/batch/partition.ts';
import { asDataView } from '../../../shared/bytes/view.ts';
import { higherVersion, type Version } from '../../../shared/version.ts';
import type { Census } from '../cardinality/census.ts';
import type { LogWriter } from '../log/log-writer.ts';
import type { ResolvedBatch } from '../memory/memtable.ts';
import type { StoredField } from '../merge/source.ts';
import type { DroppedRows, WriteOrigin } from '../store.ts';
import type { Contents } from './contents.ts';
import type { StoreContext } from './context.ts';
import type { ShardCounters } from './counters.ts';
import { screenCardinality, screenDeleted, screenTypes } from './screening.ts';
import { Verdicts } from './verdicts.ts';

/** Work is measured in values appended. A turn of the event loop is about 10 ms of it. */
const WORK_PER_TURN = 400_000;
const WORK_PER_LOOKUP = 15;
const WORK_PER_NEW_SERIES = 200;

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
  private work = 0;
  /** They go live before the fsync, so that later writes of the group are screened against them. */
  private readonly newSeries: number[] = [];
  private readonly newFields: StoredField[] = [];

  constructor(
    private readonly context: StoreContext,
    private readonly contents: Contents,
    private readonly census: Census,
  ) {}

  /** Nothing becomes visible unless it is durable. */
  async run(writes: readonly Write[], log: LogWriter, counters: ShardCounters): Promise<void> {
    const { host, ledger, turns } = this.context;
    for (const write of writes) {
      if (this.isTurnOver()) await host.clock.yield();
      this.screen(write);
    }
    const { highestVersion } = this;
    if (highestVersion === undefined) return;
    ledger.observe(highestVersion);
    try {
      await turns.commit.run(() => log.commit(this.frames, highestVersion));
    } catch (error) {
      counters.commitsFailed++;
      this.undo();
      throw error;
    }
    this.work = 0;
    for (const resolved of this.batches) {
      if (this.isTurnOver()) await host.clock.yield();
      this.contents.active.source.append(resolved);
      this.work += countValues(resolved.batch);
    }
    this.count(counters);
  }

  private isTurnOver(): boolean {
    if (this.work < WORK_PER_TURN) return false;
    this.work = 0;
    return true;
  }

  private screen(write: Write): void {
    const { batch } = write;
    const { index, schema, tombstones } = this.contents;
    const ids = index.findAll(batch.series);
    this.work += ids.length * WORK_PER_LOOKUP;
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

  private keep(resolved: ResolvedBatch, frame: Uint8Array): void {
    const { index, schema } = this.contents;
    const { series, versions } = resolved.batch;
    if (resolved.series.length === 0) return;
    let keys: DataView | undefined;
    for (let i = 0; i < resolved.series.length; i++) {
      if (index.isLive(resolved.series[i])) continue;
      index.setLive(resolved.series[i], true);
      this.newSeries.push(resolved.series[i]);
      this.work += WORK_PER_NEW_SERIES;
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

  private count(counters: ShardCounters): void {
    counters.commitsOk++;
    for (const { batch } of this.batches) {
      counters.writePointsOk += countRows(batch);
      counters.writeValuesOk += countValues(batch);
    }
    for (const frame of this.frames) counters.writeBytes += frame.length;
    counters.seriesCreate += this.newSeries.length;
    counters.fieldsCreate += this.newFields.length;
  }

  private undo(): void {
    for (const series of this.newSeries) this.contents.index.setLive(series, false);
    for (const field of this.newFields) this.contents.schema.setLive(field, false);
    if (this.newSeries.length > 0) this.census.noteRemoval();
  }
}
