/** The counters of the `httpd` statistic. */
export class HttpStatistics {
  req = 0;
  reqActive = 0;
  reqDurationNs = 0;
  queryReq = 0;
  queryReqDurationNs = 0;
  queryRespBytes = 0;
  writeReq = 0;
  writeReqActive = 0;
  writeReqDurationNs = 0;
  writeReqBytes = 0;
  pointsWrittenOK = 0;
  pointsWrittenDropped = 0;
  pointsWrittenFail = 0;
  pingReq = 0;
  statusReq = 0;
  promReadReq = 0;
  promWriteReq = 0;
  fluxQueryReq = 0;
  authFail = 0;
  clientError = 0;
  serverError = 0;
  recoveredPanics = 0;
}

export function nanosBetween(startMs: number, endMs: number): number {
  return Math.round((endMs - startMs) * 1e6);
}
