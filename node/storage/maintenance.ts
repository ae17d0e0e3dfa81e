import type { Job } from '../../shared/actor/supervisor.ts';
import { wallTime } from '../../shared/host/clock.ts';
import type { StoreContext } from './shard/context.ts';
import type { Shard } from './shard/shard.ts';
import type { ShardTable } from './shard-table.ts';
import type { StoreOptions } from './store.ts';

const TICK_MS = 1000;
/** Ten thousand closed shards are all looked at within a minute. */
const SHARDS_PER_TICK = 200;
/** Files are quicker to read than a memtable, so a pause in heavy writing is used for a flush. */
const PAUSE_MS = 1000;
const RECOUNT_MS = 10_000;
/** Gives the space of a dropped shard time to show before another is dropped. */
const EVICTION_MS = 5000;

/** The store's background duties. Each is a job of its own, so that a slow one delays no other. */
export class Maintenance {
  private readonly jobs: Job[];
  private round: Iterator<Shard> = [].values();

  constructor(
    private readonly context: StoreContext,
    private readonly table: ShardTable,
    private readonly evict: StoreOptions['evict'],
  ) {
    const { supervisor, diskGuard, settings } = context;
    this.jobs = [
      supervisor.repeat('disk check', TICK_MS, () => diskGuard.check()),
      supervisor.repeat('open shards', TICK_MS, () => this.tendOpenShards()),
      supervisor.repeat('closed shards', TICK_MS, (signal) => this.tendClosedShards(signal)),
      supervisor.repeat('series count', RECOUNT_MS, (signal) => this.recount(signal)),
    ];
    if (settings['delete-oldest-when-full']) {
      this.jobs.push(supervisor.repeat('eviction', EVICTION_MS, () => this.makeRoom()));
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.jobs.map((job) => job.stop()));
  }

  private tendOpenShards(): void {
    const { host, settings, memory, chunkPool, diskGuard } = this.context;
    const nowMs = host.clock.monotonicMs();
    for (const shard of this.table.open) {
      const quietMs = nowMs - (shard.writtenAtMs ?? -Infinity);
      // A flush frees a log, which is far larger than its data file, so it also helps a full disk.
      const isDue = diskGuard.refusal !== undefined || quietMs >= settings['cache-snapshot-write-cold-duration'];
      if ((isDue && shard.logs.size > 0) || (quietMs >= PAUSE_MS && shard.loaded?.isWorthFlushing)) shard.flushSoon();
      shard.continueFlush();
      this.table.compactions.consider(shard);
      if (shard.isIdle && nowMs - shard.usedAtMs >= settings['shard-idle-close-duration']) void shard.close();
    }
    memory.relieve();
    if (memory.usedBytes === 0) chunkPool.clear();
    this.table.trim();
  }

  /** Recovers the logs that a crash left, and finds the shards that want compacting. */
  private async tendClosedShards(signal: AbortSignal): Promise<void> {
    for (let visits = 0; visits < SHARDS_PER_TICK && !signal.aborted; visits++) {
      const { done, value: shard } = this.round.next();
      if (done) {
        this.table.adoptKnown();
        this.round = [...this.table.shards.values()].values();
        if (visits > 0) return;
      } else if (!shard.isOpen && !shard.isRetired) await this.tendClosedShard(shard);
    }
  }

  private async tendClosedShard(shard: Shard): Promise<void> {
    try {
      await shard.flush();
      await shard.survey();
      this.table.compactions.consider(shard);
    } catch (error) {
      // The shard's actor or its flush has reported it, and tries again.
      this.context.host.log.debug({ shard_id: shard.id, error }, 'Skipped a shard in maintenance');
    }
  }

  private async recount(signal: AbortSignal): Promise<void> {
    for (const census of this.table.censuses.values()) if (!census.isExact && !signal.aborted) await census.count();
  }

  /** A shard whose time has not ended is never given up. */
  private async makeRoom(): Promise<void> {
    const { diskGuard, host } = this.context;
    if (!diskGuard.isAboveWatermark) return;
    let oldest: Shard | undefined;
    let end = wallTime(host.clock);
    for (const shard of this.table.shards.values()) {
      if (shard.description.range.end >= end) continue;
      oldest = shard;
      end = shard.description.range.end;
    }
    if (oldest === undefined) return;
    host.log.warn(
      { shard_id: oldest.id, database: oldest.description.databaseName },
      'Dropping the oldest shard for room',
    );
    await this.evict(oldest.id);
  }
}
