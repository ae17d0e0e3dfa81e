/** The `write` statistic: what this node was asked to write, by any input. */
export class WriteStatistics {
  req = 0;
  pointReq = 0;
  pointReqLocal = 0;
  pointReqRemote = 0;
  pointReqHH = 0;
  writeOk = 0;
  writePartial = 0;
  writeError = 0;
  writeTimeout = 0;
  writeDrop = 0;
  /** Shard writes that were sent again under a higher version. */
  writeRestamp = 0;
}

/** The `cluster` statistic: what other nodes asked of this one. */
export class ClusterStatistics {
  writeShardReq = 0;
  writeShardPointsReq = 0;
  writeShardFail = 0;
  createIteratorReq = 0;
  fieldDimensionsReq = 0;
  iteratorCostReq = 0;
}
