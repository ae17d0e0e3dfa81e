/**
 * Rewrites a backup's files of one shard, on a worker, into files that owe nothing to the cluster they came from.
 * Overwrites and deletes are settled, so no delete's id is left to be mistaken for one of this cluster's, and every
 * value gets the lowest version, so that whatever this cluster writes or deletes wins, however the two clocks differ.
 */

import { join } from 'node:path';
import { messageOf } from '../../shared/errors.ts';
import type { File } from '../../shared/host/disk.ts';
import type { Task, TaskContext } from '../../shared/host/workers.ts';
import type { NodeId } from '../../shared/ids.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import type { Tombstone } from '../../shared/tombstone.ts';
import type { Version } from '../../shared/version.ts';
import { newFloats } from '../storage/codec/slab.ts';
import { MAX_GROUP_BYTES } from '../storage/compaction/planner.ts';
import type { RowSet } from '../storage/file/block-encoder.ts';
import { FileWriter } from '../storage/file/file-writer.ts';
import { PAGE_BYTES } from '../storage/file/format.ts';
import { PageCache } from '../storage/file/page-cache.ts';
import { ChunkPool } from '../storage/memory/chunks.ts';
import type { Layer } from '../storage/merge/layers.ts';
import { SeriesScan } from '../storage/merge/scan.ts';
import type { Rows, VersionTable } from '../storage/merge/source.ts';
import type { Window } from '../storage/merge/window.ts';
import { Contents } from '../storage/shard/contents.ts';
import { loadFile } from '../storage/shard/load.ts';
import { checkFile } from './file-checksum.ts';

/** Below any that a clock gives, and the same on every owner, so that their copies have equal digests. */
export const RESTORED_VERSION: Version = { micros: 1, node: 0 as NodeId };

const ONLY_VERSION: VersionTable = {
  size: 1,
  micros: () => RESTORED_VERSION.micros,
  node: () => RESTORED_VERSION.node,
};
/** Above that of fresh flushes, so that their compactions do not rewrite the restored files too. */
const LEVEL = 4;
const CACHED_PAGES_PER_INPUT = 8;
/** Other tasks on the thread get a turn after this many windows. */
const WINDOWS_PER_TURN = 32;

export interface ConvertOrder {
  /** From oldest to newest. */
  readonly inputs: readonly { readonly path: string; readonly name: string; readonly checksum: string }[];
  readonly deletes: readonly Tombstone[];
  readonly ranges: readonly TimeRange[];
  /** A directory. */
  readonly output: string;
  readonly pointsPerBlock: number;
  /** Another file is begun when one has this size, if need be inside a series. */
  readonly fileBytes?: number;
}

/** Gives the paths of the files that it wrote and synced. */
export const convertTask: Task<ConvertOrder, string[]> = {
  moduleUrl: import.meta.url,
  name: 'convertTask',
  threads: 'all but the last',

  async run(order, context) {
    const conversion = new Conversion(order, context);
    try {
      return await conversion.run();
    } finally {
      await conversion.close();
    }
  },
};

class Conversion {
  private readonly contents = new Contents(new ChunkPool(0));
  private readonly paths: string[] = [];
  private output: { readonly file: File; readonly writer: FileWriter } | undefined;
  private windows = 0;

  constructor(
    private readonly order: ConvertOrder,
    private readonly context: TaskContext,
  ) {}

  async run(): Promise<string[]> {
    const { contents } = this;
    await this.load();
    contents.applyTombstones(this.order.deletes);
    const { layers, release } = contents.snapshot();
    try {
      for (let series = 0; series < contents.index.keys.size; series++) await this.copySeries(layers, series);
    } finally {
      release();
    }
    await this.finishFile();
    return this.paths;
  }

  async close(): Promise<void> {
    this.contents.close();
    await this.output?.file.close();
  }

  private async load(): Promise<void> {
    const { inputs } = this.order;
    const pageCache = new PageCache(inputs.length * CACHED_PAGES_PER_INPUT * PAGE_BYTES);
    for (const [index, { path, name, checksum }] of inputs.entries()) {
      try {
        await checkFile(this.context.disk, path, checksum, () => this.context.signal.throwIfAborted());
        const generations = { first: index, last: index };
        await loadFile({ host: this.context, pageCache }, this.contents, { path, generations });
      } catch (cause) {
        throw new Error(`${name}: ${messageOf(cause)}`, { cause });
      }
    }
  }

  private async copySeries(layers: readonly Layer[], series: number): Promise<void> {
    const key = this.contents.index.keys.bytes(series);
    const { ranges, fileBytes = MAX_GROUP_BYTES } = this.order;
    for (const range of ranges) {
      const scan = new SeriesScan(layers, series, range, false);
      for (let window = scan.next(); window !== undefined; window = scan.next()) {
        const rowSets = restamp(window);
        if (rowSets.length > 0) (this.output ?? (await this.beginFile())).writer.add(rowSets);
        if (++this.windows % WINDOWS_PER_TURN === 0 || this.output?.writer.pages.isFull) await this.pause();
        if ((this.output?.writer.pages.offset ?? 0) < fileBytes) continue;
        this.output?.writer.endSeries(key);
        await this.finishFile();
      }
    }
    this.output?.writer.endSeries(key);
  }

  private async pause(): Promise<void> {
    const writer = this.output?.writer;
    if (writer?.pages.isFull) await writer.pages.drain();
    else await this.context.clock.yield();
    this.context.signal.throwIfAborted();
  }

  private async beginFile(): Promise<{ readonly writer: FileWriter }> {
    const { output, pointsPerBlock } = this.order;
    const path = join(output, `${this.paths.length}`);
    const file = await this.context.disk.open(path, 'create');
    this.paths.push(path);
    this.output = {
      file,
      writer: new FileWriter(file, ONLY_VERSION, { level: LEVEL, pointsPerBlock, purgedThrough: 0 }),
    };
    return this.output;
  }

  private async finishFile(): Promise<void> {
    const { output } = this;
    this.output = undefined;
    await output?.writer.finish().finally(() => output.file.close());
  }
}

function restamp(window: Window): RowSet[] {
  const rowSets = new Map<Rows, RowSet>();
  for (const field of window.fields()) {
    const column = window.column(field);
    if (column === undefined) continue;
    const { rows } = column;
    const rowSet: RowSet = rowSets.get(rows) ?? { times: rows.times(), versions: newFloats(rows.count), columns: [] };
    rowSet.columns.push({ field, values: column.values() });
    rowSets.set(rows, rowSet);
  }
  return [...rowSets.values()];
}
