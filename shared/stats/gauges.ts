/** In any statistic: work under way or waiting, and quantiles. */
const GAUGE_ENDING = /(Active|Queue|P\d\dNs)$/;

const QUEUE_GAUGES = 'queueBytes queueDepth';

const GAUGES: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    actor: 'running mailboxDepth',
    clock: 'aheadNs',
    coordinator: 'holdsLease',
    cq_schedule: 'overdueNs',
    database: 'numSeries numMeasurements',
    hh: QUEUE_GAUGES,
    hh_database: QUEUE_GAUGES,
    hh_node: 'queueTotalSize',
    hh_processor: QUEUE_GAUGES,
    meta: `index epoch lag peersAlive maxClockSkewNs memberId nodes nodesDown coordinators coordinatorsDown
      shards underReplicatedShards unavailableShards markedReplicas`,
    rpc: 'liveStreams liveConnections',
    rpc_peer: 'inFlight',
    runtime: 'Alloc HeapAlloc HeapInUse HeapIdle HeapSys Sys uptimeNs eventLoopDelayMaxNs',
    shard: 'diskBytes',
    stats: 'compact-throughput-usage-percentage',
    storage: `openShards openFiles indexBytes blockCacheBytes memBytes shardBytes diskFreeBytes diskTotalBytes diskFull
      damagedShards`,
    subscriber: 'memUsage',
    tsm1_cache: 'memBytes diskBytes snapshotCount cacheAgeMs',
    tsm1_filestore: 'diskBytes numFiles',
    tsm1_wal: 'currentSegmentDiskBytes oldSegmentsDiskBytes',
  }).map(([name, fields]) => [name, fields.split(/\s+/)]),
);

/** Whether a field describes the present. Every other field counts up from the start of the process. */
export function isGauge(statistic: string, field: string): boolean {
  return GAUGE_ENDING.test(field) || (GAUGES.get(statistic)?.includes(field) ?? false);
}
