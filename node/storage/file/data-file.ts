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
  private readonly view: DataView;
  /** Where in `view` the entries start. */
  private readonly start: number;

  constructor(
    private readonly file: DataFile,
    offset: number,
  ) {
    let around = file.pages.around(offset, 4);
    this.length = around.view.getUint32(offset - around.offset, true);
    const sizeBytes = 4 + this.length * ENTRY_BYTES;
    if (!around.holds(offset, sizeBytes)) around = file.pages.around(offset, sizeBytes);
    this.view = around.view;
    this.start = offset - around.offset + 4;
  }

  firstTime(index: number): Timestamp {
    return this.view.getBigInt64(this.start + index * ENTRY_BYTES, true);
  }

  lastTime(index: number): Timestamp {
    return this.view.getBigInt64(this.start + index * ENTRY_BYTES + ENTRY_LAST_TIME, true);
  }

  block(index: number, firstTime: Timestamp, lastTime: Timestamp): SourceBlock {
    const { pages, fields } = this.file;
    const offset = this.view.getUint32(this.start + index * ENTRY_BYTES + ENTRY_OFFSET, true);
    return new StoredBlock(pages, offset, fields, firstTime, lastTime);
  }
}
