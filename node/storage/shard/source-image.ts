/** Memtables and data files on their way to a worker thread. */
import type { Disk } from '../../../shared/host/disk.ts';
import { StorageError } from '../errors.ts';
import { DataFile, openFile } from '../file/data-file.ts';
import { PAGE_BYTES } from '../file/format.ts';
import { PageCache } from '../file/page-cache.ts';
import type { PageReader } from '../file/page-reader.ts';
import { Memtable, type MemtableImage } from '../memory/memtable.ts';
import { type Layer, stackLayers } from '../merge/layers.ts';
import type { Mask, Source, StoredField } from '../merge/source.ts';
import { Schema } from '../series/schema.ts';
import { includes } from '../series/sets.ts';

const CACHED_PAGES_PER_SOURCE = 8;

interface FileImage {
  readonly path: string;
  readonly directories: Uint32Array;
  /** Tells the file from one that a compaction has put in its place. */
  readonly edition: string;
}

export interface LayerImage {
  readonly source: { readonly memtable: MemtableImage } | FileImage;
  readonly masks: readonly Mask[];
}

/** With `series`, the image has only those, numbered by their positions there. */
export function imageOf({ source, masks }: Pick<Layer, 'source' | 'masks'>, series?: readonly number[]): LayerImage {
  return { source: sourceImageOf(source, series), masks: series ? masks.map((mask) => narrow(mask, series)) : masks };
}

function sourceImageOf(source: Source, series: readonly number[] | undefined): LayerImage['source'] {
  if (source instanceof Memtable) return { memtable: source.image(series) };
  const { pages, directories } = source as DataFile;
  return {
    path: pages.path,
    directories: series ? Uint32Array.from(series, (id) => directories[id] ?? 0) : directories,
    edition: editionOf(source as DataFile),
  };
}

function narrow(mask: Mask, series: readonly number[]): Mask {
  const positions = Uint32Array.from(series.keys());
  return { ...mask, series: positions.filter((position) => includes(mask.series, series[position])) };
}

/** A file is rewritten under its own name only to purge it or to enlarge its blocks. */
function editionOf({ pages, extent }: DataFile): string {
  return `${pages.sizeBytes} ${extent.purgedThrough} ${extent.pointsPerBlock}`;
}

/** The worker's side: opens images, and closes their files. */
export class OpenedImages {
  readonly schema = new Schema();
  readonly cache: PageCache;
  private readonly files: PageReader[] = [];

  /** `fields` are all of the shard's, by id. */
  constructor(
    private readonly images: readonly LayerImage[],
    fields: readonly StoredField[],
  ) {
    for (const field of fields) this.schema.resolveStored(field);
    this.cache = new PageCache(images.length * CACHED_PAGES_PER_SOURCE * PAGE_BYTES);
  }

  async open(disk: Disk): Promise<Layer[]> {
    const layers: Pick<Layer, 'source' | 'masks'>[] = [];
    for (const { source, masks } of this.images) {
      const isMemtable = 'memtable' in source;
      const opened = isMemtable
        ? Memtable.fromImage(source.memtable, this.schema.fields)
        : await this.file(disk, source);
      layers.push({ source: opened, masks });
    }
    return stackLayers(layers);
  }

  async close(): Promise<void> {
    await Promise.all(this.files.map((file) => file.close()));
  }

  private async file(disk: Disk, { path, directories, edition }: FileImage): Promise<DataFile> {
    const opened = await openFile(disk, path, this.cache);
    this.files.push(opened.pages);
    const file = new DataFile(opened, directories, this.schema.resolveStored);
    if (editionOf(file) !== edition) throw new StorageError(`${path} has been replaced`);
    return file;
  }
}
