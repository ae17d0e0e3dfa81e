import { type Batch, seriesKeyAt } from '../../../shared/batch/batch.ts';
import type { PolicySettings } from '../../../shared/metadata/state.ts';
import { formatGoDuration } from '../../../shared/time/duration.ts';
import { ALL_TIME, containsTime, intersect, type TimeRange, type Timestamp } from '../../../shared/time/range.ts';
import { formatRfc3339 } from '../../../shared/time/rfc3339.ts';

/** Rows that can never be stored: how many, and why the first cannot. */
export interface Rejection {
  readonly count: number;
  readonly reason: string;
}

interface DroppedPoint {
  readonly series: number;
  readonly time: Timestamp;
}

/** The times that a policy takes at one moment. */
export class WriteWindow {
  readonly range: TimeRange;
  private readonly retainedFrom: Timestamp;

  constructor(
    private readonly policy: PolicySettings,
    now: Timestamp,
  ) {
    const { durationNs, pastLimitNs, futureLimitNs } = policy;
    this.retainedFrom = durationNs === 0n ? ALL_TIME.start : now - durationNs;
    const limits = {
      start: pastLimitNs === 0n ? ALL_TIME.start : now - pastLimitNs,
      end: futureLimitNs === 0n ? ALL_TIME.end : now + futureLimitNs + 1n,
    };
    this.range = intersect(limits, { start: this.retainedFrom, end: ALL_TIME.end });
  }

  /** Reports the rows outside the window: in InfluxDB 1.8's words, or in 1.12's if a write limit dropped any. */
  rejectionOf(batch: Batch): Rejection | undefined {
    let expired = 0;
    let limited = 0;
    let oldest: DroppedPoint | undefined;
    let newest: DroppedPoint | undefined;
    for (const { times, series } of batch.tables) {
      for (let row = 0; row < times.length; row++) {
        const time = times[row];
        if (containsTime(this.range, time)) continue;
        if (time < this.retainedFrom) expired++;
        else limited++;
        if (oldest === undefined || time < oldest.time) oldest = { series: series[row], time };
        if (newest === undefined || time > newest.time) newest = { series: series[row], time };
      }
    }
    if (oldest === undefined || newest === undefined) return undefined;
    if (limited === 0) return { count: expired, reason: 'points beyond retention policy' };
    const { durationNs, pastLimitNs, futureLimitNs } = this.policy;
    const reason =
      `dropped ${expired} points outside retention policy of duration ${formatGoDuration(durationNs)} and ` +
      `${limited} points outside write window (-${formatGoDuration(pastLimitNs)} to ${formatGoDuration(futureLimitNs)})` +
      ` - oldest ${this.describe(batch, oldest)}, newest ${this.describe(batch, newest)}`;
    return { count: expired + limited, reason };
  }

  private describe(batch: Batch, { series, time }: DroppedPoint): string {
    const key = Buffer.from(seriesKeyAt(batch.series, series)).toString();
    const [name, bound] = this.boundViolatedBy(time);
    return `point ${key} at ${formatRfc3339(time)} dropped because it violates a ${name} at ${formatRfc3339(bound)}`;
  }

  private boundViolatedBy(time: Timestamp): [string, Timestamp] {
    if (time < this.retainedFrom) return ['Retention Policy Lower Bound', this.retainedFrom];
    if (time < this.range.start) return ['Write Window Lower Bound', this.range.start];
    return ['Write Window Upper Bound', this.range.end - 1n];
  }
}
