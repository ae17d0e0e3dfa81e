const QUEUE = `queueBytes queueDepth bytesWritten bytesRead writeShardReq writeShardReqPoints writeNodeReq
  writeNodeReqPoints writeNodeReqFail writeBlocked writeDropped`;

const ENGINE = ['cache', 'tsmLevel1', 'tsmLevel2', 'tsmLevel3', 'tsmOptimize', 'tsmFull']
  .flatMap((kind) => ['s', 'sActive', 'Err', 'Duration', 'Queue'].map((ending) => `${kind}Compaction${ending}`))
  .filter((field) => field !== 'cacheCompactionQueue');

/** The statistics of InfluxDB 1.x and Enterprise that every data node has, with their fields. */
export const INFLUXDB_FIELDS: readonly (readonly [statistic: string, field: string])[] = Object.entries({
  ae: 'bytesRx errors jobs jobsActive',
  cluster: `writeShardReq writeShardPointsReq writeShardFail createIteratorReq expandSourcesReq fieldDimensionsReq
    iteratorCostReq copyShardReq removeShardReq storeReadFilterReq storeReadGroupReq storeReadWindowAggregateReq
    openConnections`,
  cq: 'queryOk queryFail',
  database: 'numSeries numMeasurements',
  hh: QUEUE,
  hh_database: QUEUE,
  hh_node: 'queueTotalSize',
  hh_processor: QUEUE,
  httpd: `req reqActive reqDurationNs queryReq queryReqDurationNs queryRespBytes writeReq writeReqActive
    writeReqDurationNs writeReqBytes pointsWrittenOK pointsWrittenDropped pointsWrittenFail pingReq statusReq promReadReq
    promWriteReq authFail clientError serverError recoveredPanics fluxQueryReq fluxQueryReqDurationNs fluxQueryRespBytes
    valuesWrittenOK`,
  queryExecutor:
    'queriesActive queriesExecuted queriesFinished queryDurationNs recoveredPanics queriesFailed queriesSlow',
  rpc: `rpcCalls rpcFailures rpcRetries rpcReadBytes rpcWriteBytes liveConnections totalConnections liveStreams
    idleStreams totalStreams singleUse singleUseOpen`,
  runtime: `Alloc HeapAlloc HeapInUse HeapIdle HeapReleased HeapSys Sys TotalAlloc HeapObjects Mallocs Frees NumGC
    PauseTotalNs NumGoroutine Lookups`,
  shard: `diskBytes writeReq writeReqOk writeReqErr writePointsOk writePointsErr writePointsDropped writeValuesOk
    writeBytes seriesCreate fieldsCreate`,
  subscriber: 'createFailures pointsWritten writeFailures memUsage',
  tsm1_cache:
    'memBytes diskBytes snapshotCount cacheAgeMs cachedBytes WALCompactionTimeMs writeOk writeErr writeDropped',
  tsm1_engine: ENGINE.join(' '),
  tsm1_filestore: 'diskBytes numFiles',
  tsm1_wal: 'currentSegmentDiskBytes oldSegmentsDiskBytes writeOk writeErr',
  write: `req pointReq pointReqLocal pointReqRemote pointReqHH writeOk writePartial writeError writeTimeout writeDrop
    subWriteOk subWriteDrop pointsWrittenOK valuesWrittenOK`,
}).flatMap(([statistic, fields]) => fields.split(/\s+/).map((field) => [statistic, field] as const));
