export const COMPACTION_NAMES = ['cache', 'tsmLevel1', 'tsmLevel2', 'tsmLevel3', 'tsmOptimize', 'tsmFull'] as const;

/** InfluxDB's name for a kind of rewrite. A flush is `cache`. */
export type CompactionName = (typeof COMPACTION_NAMES)[number];

export class RewriteCounters {
  runs = 0;
  active = 0;
  errors = 0;
  durationMs = 0;
}

/** What one shard has done since the process started. It outlasts the shard's closing. */
export class ShardCounters {
  writeReq = 0;
  writeReqOk = 0;
  writeReqErr = 0;
  writePointsOk = 0;
  writePointsErr = 0;
  writePointsDropped = 0;
  writeValuesOk = 0;
  writeBytes = 0;
  seriesCreate = 0;
  fieldsCreate = 0;
  commitsOk = 0;
  commitsFailed = 0;
  flushedBytes = 0;
  readonly rewrites = new Map<CompactionName, RewriteCounters>();

  rewritesOf(name: CompactionName): RewriteCounters {
    const counters = this.rewrites.get(name) ?? new RewriteCounters();
    this.rewrites.set(name, counters);
    return counters;
  }
}
