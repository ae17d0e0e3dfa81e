import { encodeFrame } from '../../../shared/bytes/frame.ts';
import { ByteWriter } from '../../../shared/bytes/writer.ts';
import type { File } from '../../../shared/host/disk.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { MAX_TIME, MIN_TIME } from '../../../shared/time/range.ts';
import type { Version } from '../../../shared/version.ts';
import { MAX_BLOCK_POINTS } from '../codec/kernel.ts';
import { newFloats } from '../codec/slab.ts';
import type { VersionTable } from '../merge/source.ts';
import { BlockCutter } from './block-cutter.ts';
import { type BlockContent, BlockEncoder, type RowSet } from './block-encoder.ts';
import { type FileFacts, writeFooter } from './footer.ts';
import { ENTRY_BYTES, FILE_HEADER, type Span, VERSIONS_PER_GROUP } from './format.ts';
import { PageWriter } from './page-writer.ts';
import { SeriesGroupBuilder } from './series-groups.ts';
import { writeVersionGroup } from './version-groups.ts';

export type FileOptions = Pick<FileFacts, 'level' | 'pointsPerBlock' | 'purgedThrough'>;

/** Writes a data file, one series after another. Between calls the caller drains `pages` whenever they are full. */
export class FileWriter {
  readonly pages: PageWriter;
  readonly counts = { seriesCount: 0, blockCount: 0, valueCount: 0 };
  private readonly cutter: BlockCutter;
  private readonly encoder = new BlockEncoder();
  private readonly directory = new ByteWriter();
  private readonly seriesGroup = new SeriesGroupBuilder();
  private readonly seriesGroups: Span[] = [];
  private readonly isVersionUsed: Uint8Array;
  private firstTime = MAX_TIME;
  private lastTime = MIN_TIME;

  /** `versions` are ascending, and rows name them by ordinal. */
  constructor(
    file: File,
    private readonly versions: VersionTable,
    private readonly options: FileOptions,
  ) {
    this.pages = new PageWriter(file);
    this.cutter = new BlockCutter(Math.min(options.pointsPerBlock, MAX_BLOCK_POINTS));
    this.isVersionUsed = new Uint8Array(versions.size);
    this.pages.pending.raw(encodeFrame(FILE_HEADER, new Uint8Array()));
  }

  /** Adds rows that are later than all the series' rows so far. */
  add(rowSets: readonly RowSet[]): void {
    for (const block of this.cutter.add(rowSets)) this.writeBlock(block);
  }

  /** Returns the offset of the series' directory, or 0 if it had no rows and is left out. */
  endSeries(key: Uint8Array): number {
    for (const block of this.cutter.finish()) this.writeBlock(block);
    if (this.directory.length === 0) return 0;
    const { offset, pending } = this.pages;
    pending.uint32(this.directory.length / ENTRY_BYTES);
    pending.raw(this.directory.view());
    this.directory.length = 0;
    this.counts.seriesCount++;
    this.seriesGroup.add(key, offset);
    if (this.seriesGroup.isFull) this.writeSeriesGroup();
    return offset;
  }

  /** Completes and syncs a file of at least one series. */
  async finish(): Promise<void> {
    if (!this.seriesGroup.isEmpty) this.writeSeriesGroup();
    const lowest = this.isVersionUsed.indexOf(1);
    const highest = this.isVersionUsed.lastIndexOf(1);
    const facts = {
      ...this.options,
      ...this.counts,
      versionCount: highest + 1,
      firstTime: this.firstTime,
      lastTime: this.lastTime,
      lowestVersion: this.versionAt(lowest),
      highestVersion: this.versionAt(highest),
    };
    const versionGroups = await this.writeVersions(lowest, highest + 1);
    const { fields } = this.encoder;
    writeFooter(this.pages.pending, { facts, fields, versionGroups, seriesGroups: this.seriesGroups });
    await this.pages.finish();
  }

  private writeBlock(block: BlockContent): void {
    this.directory.int64(block.firstTime);
    this.directory.int64(block.lastTime);
    this.directory.uint32(this.pages.offset);
    this.encoder.write(this.pages.pending, block);
    if (block.firstTime < this.firstTime) this.firstTime = block.firstTime;
    if (block.lastTime > this.lastTime) this.lastTime = block.lastTime;
    this.counts.blockCount++;
    const { isVersionUsed } = this;
    for (const { versions, columns } of block.rowSets) {
      this.counts.valueCount += versions.length * columns.length;
      for (let i = 0; i < versions.length; i++) isVersionUsed[versions[i] | 0] = 1;
    }
  }

  private writeSeriesGroup(): void {
    const frame = this.seriesGroup.take();
    this.seriesGroups.push({ offset: this.pages.offset, length: frame.length });
    this.pages.pending.raw(frame);
  }

  /** A version that no row uses is written as a repeat of its neighbour, which the next compaction drops. */
  private async writeVersions(lowest: number, count: number): Promise<Span[]> {
    const spans: Span[] = [];
    let used = lowest;
    for (let start = 0; start < count; start += VERSIONS_PER_GROUP) {
      const micros = newFloats(Math.min(VERSIONS_PER_GROUP, count - start));
      const nodes = newFloats(micros.length);
      for (let i = 0; i < micros.length; i++) {
        if (this.isVersionUsed[start + i] === 1) used = start + i;
        micros[i] = this.versions.micros(used);
        nodes[i] = this.versions.node(used);
      }
      const { offset } = this.pages;
      writeVersionGroup(this.pages.pending, { micros, nodes });
      spans.push({ offset, length: this.pages.offset - offset });
      if (this.pages.isFull) await this.pages.drain();
    }
    return spans;
  }

  private versionAt(ordinal: number): Version {
    return { micros: this.versions.micros(ordinal), node: this.versions.node(ordinal) as NodeId };
  }
}
