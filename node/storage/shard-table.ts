import type { DatabaseId, ShardId } from '../../shared/ids.ts';
import { Census } from './cardinality/census.ts';
import { CompactionScheduler } from './compaction/scheduler.ts';
import type { LogFile } from './log/log-writer.ts';
import type { StoreContext } from './shard/context.ts';
import { Shard } from './shard/shard.ts';

/** The shards that a node holds, and which of them are open. */
export class ShardTable {
  readonly shards = new Map<ShardId, Shard>();
  readonly open = new Set<Shard>();
  readonly censuses = new Map<DatabaseId, Census>();
  readonly compactions: CompactionScheduler;
  readonly counts = { opens: 0, closes: 0, readHits: 0, readMisses: 0 };

  /** `unknown` has the shards found on disk, with their logs. Each leaves it once the catalog describes it. */
  constructor(
    private readonly context: StoreContext,
    readonly unknown: Map<ShardId, Set<LogFile>>,
  ) {
    this.compactions = new CompactionScheduler(context);
    this.adoptKnown();
  }

  holds(id: ShardId): boolean {
    return this.shards.has(id) || this.unknown.has(id);
  }

  /** Creates it if need be. Undefined if the catalog does not know it. */
  obtain(id: ShardId): Shard | undefined {
    const known = this.shards.get(id);
    if (known !== undefined) return known;
    const { catalog, host, settings, turns } = this.context;
    const description = catalog.describe(id);
    if (description === undefined) return undefined;
    const census =
      this.censuses.get(description.database) ?? new Census(description.databaseName, host, settings, turns.census);
    const logs = this.unknown.get(id);
    const shard = new Shard(this.context, id, description, census, logs ?? new Set(), (each) => this.noteChange(each));
    if (logs === undefined) shard.noteNew();
    else census.noteRemoval();
    this.unknown.delete(id);
    this.shards.set(id, shard);
    this.censuses.set(description.database, census);
    census.shards.add(shard);
    return shard;
  }

  adoptKnown(): void {
    for (const id of this.unknown.keys()) this.obtain(id);
  }

  /** Forgets a shard and closes it. Returns its logs. */
  async remove(id: ShardId): Promise<Iterable<LogFile>> {
    const shard = this.shards.get(id);
    const logs = shard?.logs ?? this.unknown.get(id) ?? [];
    this.unknown.delete(id);
    if (shard === undefined) return logs;
    this.shards.delete(id);
    this.compactions.queue.delete(shard);
    shard.census.shards.delete(shard);
    shard.census.noteRemoval();
    if (shard.census.shards.size === 0) this.censuses.delete(shard.description.database);
    await shard.retire();
    return logs;
  }

  usage(): { openShards: number; openFiles: number; indexBytes: number } {
    const usage = { openShards: this.open.size, openFiles: this.context.logDirectory.openCount, indexBytes: 0 };
    for (const shard of this.open) {
      usage.openFiles += descriptorsOf(shard);
      usage.indexBytes += indexBytesOf(shard);
    }
    return usage;
  }

  /** Closes the idle shards that were used longest ago, the latest excepted, until the open ones are within limits. */
  trim(): void {
    const { settings } = this.context;
    let { openFiles, indexBytes } = this.usage();
    const isOver = (): boolean =>
      this.open.size > settings['max-open-shards'] ||
      openFiles > settings['max-open-files'] ||
      indexBytes > settings['index-cache-size'];
    if (!isOver()) return;
    for (const shard of [...this.open].sort((a, b) => a.usedAtMs - b.usedAtMs).slice(0, -1)) {
      if (!shard.isIdle) continue;
      openFiles -= descriptorsOf(shard);
      indexBytes -= indexBytesOf(shard);
      void shard.close();
      if (!isOver()) return;
    }
  }

  private noteChange(shard: Shard): void {
    if (!shard.isOpen) {
      if (this.open.delete(shard)) this.counts.closes++;
    } else if (this.open.has(shard)) this.compactions.consider(shard);
    else {
      // Trimming looks at every open shard, so it waits for a few to have been added.
      if (++this.counts.opens % Math.ceil((this.open.size + 1) / 32) === 0) this.trim();
      this.open.add(shard);
    }
  }
}

function descriptorsOf(shard: Shard): number {
  return shard.loaded?.contents.files.filter((file) => file.source.pages.holdsDescriptor).length ?? 0;
}

function indexBytesOf({ loaded }: Shard): number {
  if (loaded === undefined) return 0;
  const { files, index } = loaded.contents;
  return files.reduce((sum, file) => sum + file.source.directories.byteLength, index.sizeBytes);
}
