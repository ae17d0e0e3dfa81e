import { type Batch, countRows } from '../../shared/batch/batch.ts';
import { messageOf } from '../../shared/errors.ts';
import type { ShardId } from '../../shared/ids.ts';
import { Roster } from '../../shared/roster.ts';
import { Semaphore } from '../../shared/semaphore.ts';
import type { Version } from '../../shared/version.ts';
import { whyNotFullyCompacted } from './compaction/planner.ts';
import { DiskFullError, StorageError, UnknownShardError } from './errors.ts';
import type { LogFile } from './log/log-writer.ts';
import { Maintenance } from './maintenance.ts';
import { ChunkPool } from './memory/chunks.ts';
import { isOutOfSpace } from './pressure/disk-guard.ts';
import type { ShardReader } from './reader.ts';
import type { Write } from './shard/commit.ts';
import { Contents } from './shard/contents.ts';
import type { StoreContext } from './shard/context.ts';
import type { Shard } from './shard/shard.ts';
import { ContentsReader } from './shard/shard-reader.ts';
import type { ShardTable } from './shard-table.ts';
import { diskBytesOf, storeStatistics } from './statistics.ts';
import type { Damage, Store, StoreOptions, WriteOrigin, WriteOutcome } from './store.ts';

const SHARDS_STOPPING_AT_ONCE = 16;

export class LocalStore implements Store {
  private readonly maintenance: Maintenance;
  private readonly withdrawStatistics: () => void;
  private readonly nothing = new Contents(new ChunkPool(0));
  private readonly drops = new Map<ShardId, Promise<void>>();
  private readonly writes = new Roster<Promise<unknown>>();
  private stopping: Promise<void> | undefined;

  constructor(
    readonly context: StoreContext,
    readonly table: ShardTable,
    evict: StoreOptions['evict'],
  ) {
    this.maintenance = new Maintenance(context, table, evict);
    this.withdrawStatistics = context.host.stats.registerMany((isWanted) => storeStatistics(context, table, isWanted));
  }

  async write(id: ShardId, batch: Batch, encoded: Uint8Array, origin: WriteOrigin): Promise<WriteOutcome> {
    if (this.drops.has(id)) await this.drops.get(id);
    const shard = this.obtain(id);
    const { counters } = shard;
    const write: Write = { batch, encoded, origin };
    const done = this.admitAndWrite(shard, write);
    const forget = this.writes.add(done);
    counters.writeReq++;
    try {
      await done;
    } catch (error) {
      counters.writeReqErr++;
      counters.writePointsErr += countRows(batch);
      throw isOutOfSpace(error) ? this.context.diskGuard.noteOutOfSpace(error) : asStorageError(id, error);
    } finally {
      forget();
    }
    counters.writeReqOk++;
    counters.writePointsDropped += write.dropped?.count ?? 0;
    return { dropped: write.dropped };
  }

  async reader(id: ShardId): Promise<ShardReader> {
    if (!this.table.holds(id)) return new ContentsReader(this.nothing, -1, (error) => error);
    const shard = this.obtain(id);
    this.table.counts[shard.isOpen ? 'readHits' : 'readMisses']++;
    try {
      return await shard.reader();
    } catch (error) {
      if (!this.table.holds(id)) return this.reader(id);
      throw asStorageError(id, error);
    }
  }

  refreshTombstones(): void {
    for (const shard of this.table.open) shard.noteTombstones();
    for (const census of this.table.censuses.values()) census.noteTombstones();
  }

  drop(id: ShardId): Promise<void> {
    const dropping = this.drops.get(id) ?? this.removeShard(id).finally(() => this.drops.delete(id));
    this.drops.set(id, dropping);
    return dropping;
  }

  shards(): ShardId[] {
    return [...this.table.shards.keys(), ...this.table.unknown.keys()].sort((a, b) => a - b);
  }

  async diskBytes(id: ShardId): Promise<number> {
    const shard = await this.surveyed(id);
    return shard === undefined ? 0 : diskBytesOf(shard);
  }

  async whyNotFullyCompacted(id: ShardId): Promise<string | undefined> {
    const shard = await this.surveyed(id);
    if (shard === undefined) return undefined;
    if (shard.logs.size > 0) return 'some writes are not flushed';
    return whyNotFullyCompacted(shard.plannedFiles(), this.context.settings['aggressive-points-per-block']);
  }

  isDiskFull(): boolean {
    return this.context.diskGuard.refusal !== undefined;
  }

  isDamaged(id: ShardId): boolean {
    return this.context.damage.shards.has(id);
  }

  markRepaired(id: ShardId): Promise<void> {
    return this.context.damage.clear(id);
  }

  onDamage(listener: (damage: Damage) => void): () => void {
    return this.context.damage.subscribe(listener);
  }

  highestVersion(): Version | undefined {
    return this.context.ledger.highest;
  }

  stop(): Promise<void> {
    this.stopping ??= this.shutDown();
    return this.stopping;
  }

  private obtain(id: ShardId): Shard {
    if (this.stopping !== undefined) throw new StorageError('storage is stopping');
    const shard = this.table.obtain(id);
    if (shard === undefined) throw new UnknownShardError(id);
    return shard;
  }

  private async surveyed(id: ShardId): Promise<Shard | undefined> {
    const shard = this.table.holds(id) ? this.obtain(id) : undefined;
    await shard?.survey();
    return shard;
  }

  private async admitAndWrite(shard: Shard, write: Write): Promise<void> {
    const { diskGuard, memory } = this.context;
    if (diskGuard.refusal !== undefined) throw new DiskFullError(diskGuard.refusal);
    if (memory.isExhausted) await memory.waitForRoom();
    const flush = shard.loaded?.flushAhead;
    if (flush !== undefined) await memory.keepPaceWith(flush);
    const counted = write.origin === 'client' ? shard.census.beforeWrite(write.batch.series.hashes.length) : undefined;
    if (counted !== undefined) await counted;
    await shard.write(write);
  }

  private async removeShard(id: ShardId): Promise<void> {
    const { host, paths, ledger, damage } = this.context;
    if (!this.table.holds(id)) return damage.clear(id);
    const logs = new Set<LogFile>(await this.table.remove(id));
    // A full disk must not stop the very thing that empties it, and the versions that may be forgotten are dropped ones.
    await ledger.save().catch(() => undefined);
    try {
      for (const log of logs) await host.disk.remove(log.path);
      await host.disk.remove(paths.shard(id));
      await host.disk.syncDirectory(paths.logs);
      await host.disk.syncDirectory(paths.shards);
      await damage.clear(id);
    } catch (error) {
      // It stays listed, so that the drop is tried again.
      this.table.unknown.set(id, logs);
      throw asStorageError(id, error);
    }
  }

  private async shutDown(): Promise<void> {
    const { host, supervisor } = this.context;
    const background = [this.maintenance.stop(), this.table.compactions.stop()];
    await Promise.allSettled([...this.writes.list(), ...this.drops.values()]);
    const turns = new Semaphore(SHARDS_STOPPING_AT_ONCE);
    const stopShard = async (shard: Shard): Promise<void> => {
      const keepLogs = (error: unknown): void => host.log.warn({ shard_id: shard.id, error }, 'Left a shard unflushed');
      if (shard.isOpen || shard.logs.size > 0) await turns.run(() => shard.flush().catch(keepLogs));
      await shard.loaded?.keepIndex();
      await shard.retire();
    };
    await Promise.all([...this.table.shards.values()].map(stopShard));
    await Promise.all(background);
    await supervisor.stop();
    this.withdrawStatistics();
  }
}

function asStorageError(id: ShardId, cause: unknown): StorageError {
  return cause instanceof StorageError ? cause : new StorageError(`shard ${id}: ${messageOf(cause)}`, { cause });
}
