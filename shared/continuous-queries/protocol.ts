/** The lease holder keeps the schedule, and a data node, which knows InfluxQL, does the work. */
import type { ContinuousQuery } from '../metadata/state.ts';
import { defineCall } from '../rpc/method.ts';
import type { Timestamp } from '../time/range.ts';

export interface RunRequest {
  readonly database: string;
  readonly query: ContinuousQuery;
  /** The lease holder's clock. */
  readonly now: Timestamp;
  /** How many overdue runs may be done as one. */
  readonly maxRuns: number;
  /** The metadata that the request rests on, and its lease. */
  readonly index: number;
  readonly fence: number;
}

const ONE_DAY_MS = 86_400_000;

/** Does the earliest runs that are due, if any are, and tells when the next is. `query-timeout` is what limits it. */
export const RUN_CONTINUOUS_QUERY = defineCall<RunRequest, Timestamp>({
  name: 'cq.run',
  version: 1,
  idempotent: true,
  timeoutMs: ONE_DAY_MS,
});
