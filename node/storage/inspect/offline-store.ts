import { join } from 'node:path';
import type { Host } from '../../../shared/host/host.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { Tombstone } from '../../../shared/tombstone.ts';
import { PageCache } from '../file/page-cache.ts';
import { scanLog } from '../log/scan.ts';
import { ChunkPool } from '../memory/chunks.ts';
import { parseLogName, parseShardName, StorePaths } from '../paths.ts';
import type { ShardReader } from '../reader.ts';
import { Contents } from '../shard/contents.ts';
import { listShard } from '../shard/listing.ts';
import { buryEmptied } from '../shard/liveness.ts';
import { loadBatch, loadFile } from '../shard/load.ts';
import { ContentsReader } from '../shard/shard-reader.ts';
import { findingOf, type Report } from './finding.ts';

const PAGE_CACHE_BYTES = 8 << 20;

/** Reads the directory of a store that is not running, one shard at a time, and changes nothing in it. */
export class OfflineStore {
  private readonly pageCache = new PageCache(PAGE_CACHE_BYTES);

  private constructor(
    private readonly host: Host,
    private readonly paths: StorePaths,
    private readonly logs: ReadonlyMap<ShardId, readonly string[]>,
  ) {}

  static async open(host: Host, directory: string): Promise<OfflineStore> {
    const paths = new StorePaths(directory);
    // A copy made through git or an object store lacks the directories that were empty.
    const namesIn = async (path: string): Promise<string[]> =>
      (await host.disk.stat(path)) === undefined ? [] : host.disk.list(path);
    const logs = new Map<ShardId, string[]>();
    for (const name of await namesIn(paths.shards)) {
      const shard = parseShardName(name);
      if (shard !== undefined) logs.set(shard, []);
    }
    for (const name of await namesIn(paths.logs)) {
      const shard = parseLogName(name)?.shard;
      if (shard !== undefined) logs.set(shard, [...(logs.get(shard) ?? []), join(paths.logs, name)]);
    }
    return new OfflineStore(host, paths, logs);
  }

  /** Ascending. */
  shards(): ShardId[] {
    return [...this.logs.keys()].sort((a, b) => a - b);
  }

  directoryOf(shard: ShardId): string {
    return this.paths.shard(shard);
  }

  async filesOf(shard: ShardId): Promise<{ data: readonly string[]; logs: readonly string[] }> {
    const { files } = await listShard(this.host.disk, this.paths.shard(shard));
    return { data: files.map((file) => file.path), logs: this.logs.get(shard) ?? [] };
  }

  /** The shard as a server would answer for it. What cannot be loaded is reported and left out. The caller closes it. */
  async reader(shard: ShardId, tombstones: readonly Tombstone[], report: Report): Promise<ShardReader> {
    const { host, pageCache } = this;
    const contents = new Contents(new ChunkPool(0));
    try {
      for (const file of (await listShard(host.disk, this.paths.shard(shard))).files) {
        await loadFile({ host, pageCache }, contents, file).catch((error) => report(findingOf(file.path, error)));
      }
      for (const path of this.logs.get(shard) ?? []) {
        await this.replay(contents, path, report).catch((error) => report(findingOf(path, error)));
      }
      // The masks are in place before this reads anything, so a failure only leaves empty series listed.
      await buryEmptied(contents, contents.applyTombstones(tombstones), host.clock).catch((error) =>
        report(findingOf(this.paths.shard(shard), error)),
      );
      return new ContentsReader(contents, 0, (error) => error);
    } finally {
      contents.close();
    }
  }

  private async replay(contents: Contents, path: string, report: Report): Promise<void> {
    for (const entry of scanLog(await this.host.disk.readFile(path))) {
      if (entry.kind === 'batch') loadBatch(contents, entry.frame);
      if (entry.kind === 'damaged')
        report({ kind: 'damaged', path, reason: `at offset ${entry.offset}, ${entry.reason}` });
    }
  }
}
