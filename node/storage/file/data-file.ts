import type { Disk } from '../../../shared/host/disk.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { BlockList, Source, SourceBlock, StoredField } from '../merge/source.ts';
import { type FieldName, type FileFacts, type Footer, readFooter } from './footer.ts';
import { ENTRY_BYTES, ENTRY_LAST_TIME, ENTRY_OFFSET } from './format.ts';
import type { PageCache } from './page-cache.ts';
import { PageReader } from './page-reader.ts';
import { StoredBlock } from './stored-block.ts';
import { StoredVersions } from './version-groups.ts';

/** An open data file whose series and fields do not have ids yet. */
export interface OpenedFile {
  readonly pages: PageReader;
  readonly footer: Footer;
}

/** The caller closes `pages`. Throws as `readFooter` does. */
export async function openFile(disk: Disk, path: string, cache: PageCache): Promise<OpenedFile> {
  const pages = await PageReader.open(disk, path, cache);
  try {
    return { pages, footer: readFooter(pages) };
  } catch (error) {
    await pages.close();
    throw error;
  }
}

/** An immutable data file, read in terms of one shard's series and field ids. */
export class DataFile implements Source {
  readonly pages: PageReader;
  readonly extent: FileFacts;
  readonly versions: StoredVersions;
  readonly fields: readonly StoredField[];

  /** `directories` gives, for each series id, the offset of its block directory, or 0. */
  constructor(
    { pages, footer }: OpenedFile,
    readonly directories: Uint32Array,
    resolveField: (name: FieldName) => StoredField,
  ) {
    this.pages = pages;
    this.extent = footer.facts;
    this.versions = new StoredVersions(pages, footer.versionGroups, footer.facts.versionCount);
    this.fields = footer.fields.map(resolveField);
  }

  has(series: number): boolean {
    return series < this.directories.length && this.directories[series] !== 0;
  }

  blocks(series: number): BlockList {
    return new Directory(this, this.directories[series]);
  }
}

/** A series' blocks lie end to end, just before their directory. */
class Directory implements BlockList {
  readonly length: number;
  private readonly entries: DataView;

  constructor(
    private readonly file: DataFile,
    private readonly offset: number,
  ) {
    this.length = file.pages.read(offset, 4).readUInt32LE(0);
    const bytes = file.pages.read(offset + 4, this.length * ENTRY_BYTES);
    this.entries = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  firstTime(index: number): Timestamp {
    return this.entries.getBigInt64(index * ENTRY_BYTES, true);
  }

  lastTime(index: number): Timestamp {
    return this.entries.getBigInt64(index * ENTRY_BYTES + ENTRY_LAST_TIME, true);
  }

  block(index: number): SourceBlock {
    const offset = this.offsetOf(index);
    const span = { offset, length: this.offsetOf(index + 1) - offset };
    return new StoredBlock(this.file.pages, span, this.file.fields, this.firstTime(index), this.lastTime(index));
  }

  private offsetOf(index: number): number {
    return index === this.length ? this.offset : this.entries.getUint32(index * ENTRY_BYTES + ENTRY_OFFSET, true);
  }
}
