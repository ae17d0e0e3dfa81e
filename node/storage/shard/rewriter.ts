import { TEMPORARY_SUFFIX } from '../../../shared/host/atomic-file.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { Plan } from '../compaction/planner.ts';
import { rewriteTask } from '../compaction/rewrite.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import { DataFile, openFile } from '../file/data-file.ts';
import type { FileOptions } from '../file/file-writer.ts';
import type { Memtable } from '../memory/memtable.ts';
import type { Generations } from '../paths.ts';
import { type Contents, FileSegment } from './contents.ts';
import type { StoreContext } from './context.ts';
import type { Segment } from './segment.ts';
import { imageOf } from './source-image.ts';

const FLUSH_POINTS_PER_BLOCK = 1024;

/** A rewrite failed after its output may have taken its final name, so the shard must be read from disk again. */
export class PublishError extends Error {
  override readonly name = 'PublishError';
}

/**
 * Turns sources into a data file on a worker, and swaps the file in. The file takes its name only once it is whole and
 * synced, and its inputs go only after that name is durable, so a crash at any step loses nothing.
 */
export class Rewriter {
  private lastGeneration: number;

  constructor(
    private readonly context: StoreContext,
    private readonly shard: ShardId,
    private readonly contents: Contents,
    private readonly signal: AbortSignal,
  ) {
    this.lastGeneration = contents.files.at(-1)?.generations.last ?? 0;
  }

  /** Memtables must be flushed in order, one at a time. */
  async flush(memtable: Segment<Memtable>): Promise<void> {
    if (memtable.source.extent === undefined) {
      this.contents.replace([memtable], undefined);
      return;
    }
    if (this.contents.files.length === 0)
      await this.context.host.disk.makeDirectory(this.context.paths.shard(this.shard));
    const generation = ++this.lastGeneration;
    const options = { level: 1, pointsPerBlock: FLUSH_POINTS_PER_BLOCK };
    await this.rewrite([memtable], { first: generation, last: generation }, options, undefined);
  }

  async compact(plan: Plan): Promise<void> {
    const inputs = this.contents.files.slice(plan.from, plan.to);
    const generations = { first: inputs[0].generations.first, last: inputs[inputs.length - 1].generations.last };
    for (const input of inputs) input.isBusy = true;
    try {
      const outputPath = await this.rewrite(inputs, generations, plan, this.context.throttle.tokens);
      for (const { path } of inputs.map((input) => input.source.pages)) {
        if (path !== outputPath) await this.context.host.disk.remove(path);
      }
    } finally {
      for (const input of inputs) input.isBusy = false;
    }
  }

  /** Returns the new file's path; undefined if nothing was left to put in one. */
  private async rewrite(
    inputs: readonly Segment<Memtable | DataFile>[],
    generations: Generations,
    { level, pointsPerBlock }: Omit<FileOptions, 'purgedThrough'>,
    tokens: BigInt64Array | undefined,
  ): Promise<string | undefined> {
    const { contents, signal } = this;
    const { disk, workers } = this.context.host;
    const path = this.context.paths.dataFile(this.shard, generations);
    const order = {
      outputPath: path + TEMPORARY_SUFFIX,
      inputs: inputs.map((input) => imageOf(input)),
      keys: contents.index.keys.image(),
      fields: contents.schema.fields,
      options: { level, pointsPerBlock, purgedThrough: contents.lastTombstoneId },
      tokens,
    };
    let output: FileSegment | undefined;
    try {
      const result = await workers.run(rewriteTask, order, { signal });
      if (result.kind === 'damaged') throw new DamagedFileError(result.path, result.reason, result.page);
      if (result.kind === 'written') output = await this.publish(path, generations, result.directories);
    } finally {
      // If this fails too, the next load removes it.
      if (output === undefined) await disk.remove(order.outputPath).catch(() => undefined);
    }
    contents.replace(inputs, output);
    return output && path;
  }

  private async publish(path: string, generations: Generations, directories: Uint32Array): Promise<FileSegment> {
    const { host, paths, pageCache } = this.context;
    try {
      await host.disk.rename(path + TEMPORARY_SUFFIX, path);
      await host.disk.syncDirectory(paths.shard(this.shard));
      const opened = await openFile(host.disk, path, pageCache);
      return new FileSegment(new DataFile(opened, directories, this.contents.schema.resolveStored), generations);
    } catch (cause) {
      throw new PublishError(`cannot put ${path} in place`, { cause });
    }
  }
}
