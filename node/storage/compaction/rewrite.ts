/** The worker's side of both a flush and a compaction: merges some sources into one new data file. */
import type { File } from '../../../shared/host/disk.ts';
import type { Task, TaskContext } from '../../../shared/host/workers.ts';
import { ALL_TIME } from '../../../shared/time/range.ts';
import { newFloats } from '../codec/slab.ts';
import type { RowSet } from '../file/block-encoder.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import { type FileOptions, FileWriter } from '../file/file-writer.ts';
import { SeriesScan } from '../merge/scan.ts';
import type { Rows, StoredField } from '../merge/source.ts';
import type { Window } from '../merge/window.ts';
import { InternedStrings, type InternImage } from '../series/intern-table.ts';
import { type LayerImage, OpenedImages } from '../shard/source-image.ts';
import { mergeVersions } from './merge-versions.ts';
import { spend } from './throttle.ts';

export interface RewriteOrder {
  readonly outputPath: string;
  /** From oldest to newest. */
  readonly inputs: readonly LayerImage[];
  readonly keys: InternImage;
  readonly fields: readonly StoredField[];
  readonly options: FileOptions;
  /** `Throttle.tokens`. */
  readonly tokens: BigInt64Array | undefined;
}

/** The caller removes the output unless it is `written`, in which case it is synced. */
export type RewriteResult =
  | { readonly kind: 'written'; readonly directories: Uint32Array }
  | { readonly kind: 'empty' }
  | { readonly kind: 'damaged'; readonly path: string; readonly reason: string; readonly page: number | undefined };

/** About 5 ms of work, after which other tasks on the thread get a turn. */
const VALUES_PER_TURN = 200_000;
const VALUES_PER_WINDOW = 100;

export const rewriteTask: Task<RewriteOrder, RewriteResult> = {
  moduleUrl: import.meta.url,
  name: 'rewriteTask',
  threads: 'all but the last',

  async run(order, context) {
    const rewrite = new Rewrite(order, context);
    try {
      return await rewrite.run();
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      return { kind: 'damaged', path: error.path, reason: error.reason, page: error.page };
    } finally {
      await rewrite.close();
    }
  },
};

class Rewrite {
  private readonly inputs: OpenedImages;
  private output: File | undefined;
  private work = 0;
  private paidBytes = 0;

  constructor(
    private readonly order: RewriteOrder,
    private readonly context: TaskContext,
  ) {
    this.inputs = new OpenedImages(order.inputs, order.fields);
  }

  async run(): Promise<RewriteResult> {
    const layers = await this.inputs.open(this.context.disk);
    const { table, ordinals } = mergeVersions(layers);
    this.output = await this.context.disk.open(this.order.outputPath, 'create');
    const writer = new FileWriter(this.output, table, this.order.options);
    const keys = InternedStrings.fromImage(this.order.keys);
    const directories = new Uint32Array(keys.size);
    for (let series = 0; series < keys.size; series++) {
      if (!layers.some((layer) => layer.source.has(series))) continue;
      const scan = new SeriesScan(layers, series, ALL_TIME, false);
      for (let window = scan.next(); window !== undefined; window = scan.next()) {
        writer.add(this.decode(window, ordinals));
        if (writer.pages.isFull || this.work >= VALUES_PER_TURN) await this.pause(writer);
      }
      directories[series] = writer.endSeries(keys.bytes(series));
    }
    if (writer.counts.seriesCount === 0) return { kind: 'empty' };
    await writer.finish();
    await this.pay(writer);
    return { kind: 'written', directories };
  }

  async close(): Promise<void> {
    await Promise.all([this.inputs.close(), this.output?.close()]);
  }

  private decode(window: Window, ordinals: Float64Array): RowSet[] {
    const rows: Rows[] = [];
    const rowSets: RowSet[] = [];
    for (const field of window.fields()) {
      const column = window.column(field);
      if (column === undefined) continue;
      let index = rows.lastIndexOf(column.rows);
      if (index < 0) {
        index = rows.push(column.rows) - 1;
        rowSets.push({
          times: column.rows.times(),
          versions: translate(column.rows.versions(), ordinals),
          columns: [],
        });
      }
      rowSets[index].columns.push({ field, values: column.values() });
      this.work += column.rows.count;
    }
    this.work += VALUES_PER_WINDOW;
    return rowSets;
  }

  private async pause(writer: FileWriter): Promise<void> {
    this.work = 0;
    if (writer.pages.isFull) await writer.pages.drain();
    else await this.context.clock.yield();
    await this.pay(writer);
    this.context.signal.throwIfAborted();
  }

  private async pay(writer: FileWriter): Promise<void> {
    if (this.order.tokens === undefined) return;
    const owedBytes = writer.pages.sizeBytes + this.inputs.cache.counts.readBytes - this.paidBytes;
    this.paidBytes += owedBytes;
    await spend(this.order.tokens, owedBytes, this.context.clock, this.context.signal);
  }
}

function translate(versions: Float64Array, ordinals: Float64Array): Float64Array {
  const translated = newFloats(versions.length);
  for (let i = 0; i < versions.length; i++) translated[i] = ordinals[versions[i] | 0];
  return translated;
}
