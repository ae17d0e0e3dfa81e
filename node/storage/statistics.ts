/** The store's statistics, under InfluxDB's names where it has them. */
import type { NameFilter, Statistic, StatisticTags, StatisticValues } from '../../shared/stats/registry.ts';
import type { StoreContext } from './shard/context.ts';
import { COMPACTION_NAMES, type CompactionName, RewriteCounters } from './shard/counters.ts';
import type { Shard } from './shard/shard.ts';
import type { ShardTable } from './shard-table.ts';

const NO_REWRITES = new RewriteCounters();
/** A shard keeps one object of tags, so that each view spells them only once. */
const TAGS = new WeakMap<Shard, StatisticTags>();

/** The fields of `tsm1_engine`, spelled once rather than for each shard. */
const ENGINE_FIELDS = COMPACTION_NAMES.map((name) => ({
  name,
  runs: `${name}Compactions`,
  active: `${name}CompactionsActive`,
  errors: `${name}CompactionErr`,
  duration: `${name}CompactionDuration`,
  queue: `${name}CompactionQueue`,
}));

/** Those that each shard has. */
export const SHARD_STATISTICS = ['shard', 'tsm1_cache', 'tsm1_engine', 'tsm1_filestore', 'tsm1_wal'];

export function* storeStatistics(context: StoreContext, table: ShardTable, isWanted: NameFilter): Generator<Statistic> {
  yield {
    name: 'stats',
    tags: {},
    values: { 'compact-throughput-usage-percentage': context.throttle.usagePercentage() },
  };
  if (isWanted('storage')) yield { name: 'storage', tags: {}, values: nodeValues(context, table) };
  for (const { databaseName, tally } of table.censuses.values()) {
    const values = { numSeries: tally.series.size, numMeasurements: tally.measurements.size };
    yield { name: 'database', tags: { database: databaseName }, values };
  }
  if (SHARD_STATISTICS.some((name) => isWanted(name))) yield* shardStatistics(context, table);
}

function* shardStatistics(context: StoreContext, table: ShardTable): Generator<Statistic> {
  for (const shard of table.shards.values()) {
    const tags = TAGS.get(shard) ?? tagsOf(context, shard);
    TAGS.set(shard, tags);
    yield { name: 'shard', tags, values: shardValues(shard) };
    yield { name: 'tsm1_cache', tags, values: cacheValues(shard, context.host.clock.monotonicMs()) };
    yield { name: 'tsm1_engine', tags, values: engineValues(shard, table.compactions.queue.get(shard)) };
    yield {
      name: 'tsm1_filestore',
      tags,
      values: { diskBytes: sizeOf(shard.files), numFiles: shard.files?.length ?? 0 },
    };
    yield { name: 'tsm1_wal', tags, values: logValues(shard) };
  }
}

function tagsOf({ paths }: StoreContext, { id, description }: Shard): StatisticTags {
  return {
    database: description.databaseName,
    retentionPolicy: description.policyName,
    id: String(id),
    engine: 'tsm1',
    indexType: 'inmem',
    path: paths.shard(id),
    walPath: paths.logs,
  };
}

export function diskBytesOf(shard: Shard): number {
  return sizeOf(shard.files) + sizeOf(shard.logs);
}

export function sizeOf(files: Iterable<{ readonly sizeBytes: number }> = []): number {
  let sizeBytes = 0;
  for (const file of files) sizeBytes += file.sizeBytes;
  return sizeBytes;
}

function nodeValues({ pageCache, memory, damage, diskGuard }: StoreContext, table: ShardTable): StatisticValues {
  let shardBytes = 0;
  for (const shard of table.shards.values()) shardBytes += diskBytesOf(shard);
  const { freeBytes, totalBytes } = diskGuard;
  return {
    ...table.usage(),
    shardOpens: table.counts.opens,
    shardCloses: table.counts.closes,
    indexCacheHits: table.counts.readHits,
    indexCacheMisses: table.counts.readMisses,
    blockCacheBytes: pageCache.sizeBytes,
    blockCacheHits: pageCache.counts.hits,
    blockCacheMisses: pageCache.counts.misses,
    blockReadBytes: pageCache.counts.readBytes,
    memBytes: memory.usedBytes,
    ...memory.counts,
    shardBytes,
    ...(totalBytes > 0 && { diskFreeBytes: freeBytes, diskTotalBytes: totalBytes }),
    diskFull: diskGuard.refusal === undefined ? 0 : 1,
    damagedShards: damage.shards.size,
    ...damage.counts,
  };
}

function shardValues(shard: Shard): StatisticValues {
  const {
    commitsOk: _ok,
    commitsFailed: _failed,
    flushedBytes: _flushed,
    rewrites: _rewrites,
    ...writes
  } = shard.counters;
  return { diskBytes: diskBytesOf(shard), ...writes };
}

function cacheValues({ loaded, counters }: Shard, nowMs: number): StatisticValues {
  return {
    memBytes: (loaded?.activeBytes ?? 0) + (loaded?.frozenBytes ?? 0),
    diskBytes: loaded?.frozenBytes ?? 0,
    snapshotCount: loaded?.contents.frozen.length ?? 0,
    cacheAgeMs: Math.round(nowMs - (loaded?.frozenAtMs ?? nowMs)),
    cachedBytes: counters.flushedBytes,
    WALCompactionTimeMs: Math.round(counters.rewrites.get('cache')?.durationMs ?? 0),
    writeOk: counters.writeReqOk,
    writeErr: counters.writeReqErr,
    writeDropped: counters.writePointsDropped,
  };
}

function engineValues({ counters }: Shard, queued: CompactionName | undefined): StatisticValues {
  const values: Record<string, number> = {};
  for (const fields of ENGINE_FIELDS) {
    const { name } = fields;
    const { runs, active, errors, durationMs } = counters.rewrites.get(name) ?? NO_REWRITES;
    values[fields.runs] = runs;
    values[fields.active] = active;
    values[fields.errors] = errors;
    values[fields.duration] = Math.round(durationMs * 1e6);
    if (name !== 'cache') values[fields.queue] = queued === name ? 1 : 0;
  }
  return values;
}

function logValues({ loaded, logs, counters }: Shard): StatisticValues {
  const currentSegmentDiskBytes = loaded?.log.current?.sizeBytes ?? 0;
  const oldSegmentsDiskBytes = sizeOf(logs) - currentSegmentDiskBytes;
  return {
    currentSegmentDiskBytes,
    oldSegmentsDiskBytes,
    writeOk: counters.commitsOk,
    writeErr: counters.commitsFailed,
  };
}
