import type { Batch } from '../../../shared/batch/batch.ts';
import { withCapacity } from '../../../shared/bytes/view.ts';
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import { compareVersions } from '../../../shared/version.ts';
import type { BlockList, Extent, Source, StoredField } from '../merge/source.ts';
import { appendRows } from './append.ts';
import { CELL_BITS, CELL_MASK, Chunks } from './chunks.ts';
import { ROW_PREVIOUS } from './layout.ts';
import { gatherBlocks } from './memory-blocks.ts';
import { type VersionArrays, VersionList } from './version-list.ts';

/** A batch whose series and fields have ids in the shard. */
export interface ResolvedBatch {
  readonly batch: Batch;
  /** For each of the batch's series. */
  readonly series: Int32Array;
  /** For each column of each table. */
  readonly fields: readonly (readonly StoredField[])[];
}

/** A memtable on its way to another thread. */
export interface MemtableImage {
  readonly buffers: readonly ArrayBufferLike[];
  readonly heads: Int32Array;
  readonly versions: VersionArrays;
  readonly extent: Extent | undefined;
}

/** The writes that are in a log and not yet in a data file, in any order and with every overwrite. See `layout.ts`. */
export class Memtable implements Source {
  extent: Extent | undefined;
  /** How many series it holds, and the most rows that one of them has. */
  seriesCount = 0;
  longestSeries = 0;
  /** For each series, its newest row and its number of rows. */
  private heads: Int32Array = new Int32Array();

  constructor(
    private readonly fields: readonly StoredField[],
    readonly chunks: Chunks,
    readonly versions = new VersionList(),
  ) {}

  static fromImage(image: MemtableImage, fields: readonly StoredField[]): Memtable {
    const memtable = new Memtable(fields, Chunks.over(image.buffers), new VersionList(image.versions));
    memtable.heads = image.heads;
    memtable.extent = image.extent;
    return memtable;
  }

  get sizeBytes(): number {
    return this.chunks.sizeBytes + this.heads.byteLength + this.versions.size * 12;
  }

  /** With `series`, it has only those, numbered by their positions there. */
  image(series?: readonly number[]): MemtableImage {
    const picked = series?.flatMap((id) => [this.heads[2 * id] ?? 0, this.heads[2 * id + 1] ?? 0]);
    const heads = picked === undefined ? this.heads : Int32Array.from(picked);
    return { buffers: this.chunks.buffers, heads, versions: this.versions.arrays(), extent: this.extent };
  }

  append({ batch, series, fields }: ResolvedBatch): void {
    const versionBase = this.versions.size;
    for (const { micros, node } of batch.versions) this.versions.add(micros, node);
    for (const [index, table] of batch.tables.entries()) {
      if (table.series.length === 0) continue;
      this.link(appendRows(this.chunks, table, fields[index], versionBase), table.series, series);
      this.extend(batch, table.times);
    }
  }

  has(series: number): boolean {
    return 2 * series < this.heads.length && this.heads[2 * series] !== 0;
  }

  blocks(series: number, range: TimeRange): BlockList {
    const table = { chunks: this.chunks, fields: this.fields, versions: this.versions };
    return gatherBlocks(table, this.heads[2 * series], this.heads[2 * series + 1], range);
  }

  private link(rows: Int32Array, seriesOfRow: Uint32Array, ids: Int32Array): void {
    for (let i = 0; i < rows.length; i++) {
      const at = 2 * ids[seriesOfRow[i]];
      if (at >= this.heads.length) this.heads = withCapacity(this.heads, at + 2);
      const { heads } = this;
      this.chunks.words[rows[i] >>> CELL_BITS][2 * (rows[i] & CELL_MASK) + ROW_PREVIOUS] = heads[at];
      heads[at] = rows[i];
      const length = ++heads[at + 1];
      if (length === 1) this.seriesCount++;
      if (length > this.longestSeries) this.longestSeries = length;
    }
  }

  private extend({ versions }: Batch, times: BigInt64Array): void {
    let [firstTime, lastTime] = timeBounds(times);
    let lowestVersion = this.extent?.lowestVersion ?? versions[0];
    let highestVersion = this.extent?.highestVersion ?? versions[0];
    for (const version of versions) {
      if (compareVersions(version, lowestVersion) < 0) lowestVersion = version;
      if (compareVersions(version, highestVersion) > 0) highestVersion = version;
    }
    if (this.extent !== undefined && this.extent.firstTime < firstTime) firstTime = this.extent.firstTime;
    if (this.extent !== undefined && this.extent.lastTime > lastTime) lastTime = this.extent.lastTime;
    this.extent = { firstTime, lastTime, lowestVersion, highestVersion };
  }
}

function timeBounds(times: BigInt64Array): [Timestamp, Timestamp] {
  let first = 0;
  let last = 0;
  for (let i = 1; i < times.length; i++) {
    if (times[i] < times[first]) first = i;
    else if (times[i] > times[last]) last = i;
  }
  return [times[first], times[last]];
}
