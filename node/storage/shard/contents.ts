import type { Batch } from '../../../shared/batch/batch.ts';
import { asDataView } from '../../../shared/bytes/view.ts';
import { lastIdOf, type Tombstone } from '../../../shared/tombstone.ts';
import type { DataFile } from '../file/data-file.ts';
import { type ChunkPool, Chunks } from '../memory/chunks.ts';
import { Memtable, type ResolvedBatch } from '../memory/memtable.ts';
import { type Layer, stackLayers } from '../merge/layers.ts';
import type { Generations } from '../paths.ts';
import { ABSENT } from '../series/intern-table.ts';
import { Schema } from '../series/schema.ts';
import { selectEverywhere } from '../series/select.ts';
import { SeriesIndex } from '../series/series-index.ts';
import { NO_IDS, unite } from '../series/sets.ts';
import { Segment } from './segment.ts';

export class FileSegment extends Segment<DataFile> {
  isBusy = false;

  constructor(
    file: DataFile,
    readonly generations: Generations,
  ) {
    // Closing a file that was only read can lose nothing.
    super(file, file.extent.purgedThrough, () => void file.pages.close().catch(() => undefined));
  }
}

/** A shard's sources at one moment. They stay readable until `release`. */
export interface Snapshot {
  readonly layers: readonly Layer[];
  release(): void;
}

/** What an open shard holds in memory: its index, and its sources from oldest to newest. It does no I/O. */
export class Contents {
  readonly index = new SeriesIndex();
  readonly schema = new Schema();
  /** In generation order. */
  files: readonly FileSegment[] = [];
  /** Memtables that wait for a flush. */
  frozen: readonly Segment<Memtable>[] = [];
  active: Segment<Memtable>;
  tombstones: readonly Tombstone[] = [];
  snapshotCount = 0;
  private current: { readonly segments: readonly Segment[]; readonly layers: readonly Layer[] } | undefined;

  constructor(private readonly pool: ChunkPool) {
    this.active = this.newMemtable();
  }

  get lastTombstoneId(): number {
    return lastIdOf(this.tombstones);
  }

  snapshot(): Snapshot {
    this.current ??= { segments: this.segments(), layers: stackLayers(this.segments()) };
    const { segments, layers } = this.current;
    for (const segment of segments) segment.pin();
    this.snapshotCount++;
    const release = (): void => {
      for (const segment of segments) segment.unpin();
      this.snapshotCount--;
    };
    return { layers, release };
  }

  /** Gives ids to the batch's series and fields. `series` has those that are known already. */
  resolve(batch: Batch, series = this.index.findAll(batch.series)): ResolvedBatch {
    const { bytes, offsets, hashes } = batch.series;
    const keys = asDataView(bytes);
    for (let i = 0; i < series.length; i++) {
      if (series[i] === ABSENT) series[i] = this.index.resolve(keys, offsets[i], offsets[i + 1], hashes[i]);
    }
    const fields = batch.tables.map(({ measurement, columns }) =>
      columns.map(({ field }) => this.schema.resolve(measurement, field)),
    );
    return { batch, series, fields };
  }

  /** The caller keeps rows that a known tombstone hides out of the new memtable. */
  freeze(): Segment<Memtable> {
    const frozen = this.active;
    this.frozen = [...this.frozen, frozen];
    this.active = this.newMemtable();
    this.current = undefined;
    return frozen;
  }

  /** Swaps sources for the file that was made of them, if any of their data was left. */
  replace(inputs: readonly Segment[], output: FileSegment | undefined): void {
    const files = this.files.filter((file) => !inputs.includes(file));
    if (output !== undefined) {
      this.mask([output], this.tombstones);
      files.push(output);
    }
    this.files = files.sort((a, b) => a.generations.first - b.generations.first);
    this.frozen = this.frozen.filter((memtable) => !inputs.includes(memtable));
    this.current = undefined;
    for (const input of inputs) input.unpin();
  }

  /** Hides what the new ones among `tombstones` delete, and returns the series that this may have emptied. */
  applyTombstones(tombstones: readonly Tombstone[]): Uint32Array {
    const { lastTombstoneId } = this;
    this.tombstones = tombstones;
    this.current = undefined;
    return this.mask(
      this.segments(),
      tombstones.filter((tombstone) => tombstone.id > lastTombstoneId),
    );
  }

  close(): void {
    for (const segment of this.segments()) segment.unpin();
  }

  private segments(): Segment[] {
    return [...this.files, ...this.frozen, this.active];
  }

  private mask(segments: readonly Segment[], tombstones: readonly Tombstone[]): Uint32Array {
    return unite(
      tombstones.map((tombstone) => {
        let selected: Uint32Array | undefined;
        const select = (): Uint32Array => {
          selected ??= selectEverywhere(this.index, tombstone.series);
          return selected;
        };
        for (const segment of segments) segment.hide(tombstone, select);
        return selected ?? NO_IDS;
      }),
    );
  }

  private newMemtable(): Segment<Memtable> {
    const memtable = new Memtable(this.schema.fields, new Chunks(this.pool));
    return new Segment(memtable, this.lastTombstoneId, () => memtable.chunks.recycle());
  }
}
