import type { StatisticValues } from '../../../shared/stats/registry.ts';
import type { HintQueue } from './queue.ts';

/** What has happened to one replica's hints since the process started. */
export class QueueCounters {
  bytesWritten = 0;
  bytesRead = 0;
  writeShardReq = 0;
  writeShardReqPoints = 0;
  writeNodeReq = 0;
  writeNodeReqPoints = 0;
  writeNodeReqFail = 0;
  /** Hints refused because too many waited for the disk. */
  writeBlocked = 0;
  /** Hints, or runs of damaged bytes, that went to quarantine. */
  writeDropped = 0;
  /** Hints refused under `max-size`. */
  writeOverflow = 0;
  /** Hints removed under `max-age`. */
  writeExpired = 0;
}

export function queueValues(counters: QueueCounters, queue: HintQueue | undefined): StatisticValues {
  return { ...counters, queueBytes: queue?.queueBytes ?? 0, queueDepth: queue?.segmentCount ?? 0 };
}

export function sumValues(all: readonly StatisticValues[]): StatisticValues {
  const sums: Record<string, number> = { ...queueValues(new QueueCounters(), undefined) };
  for (const values of all) for (const name of Object.keys(sums)) sums[name] += values[name] ?? 0;
  return sums;
}
