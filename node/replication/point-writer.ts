import type { Batch } from '../../shared/batch/batch.ts';

/** How many owners of each shard must have a write on disk before it is acknowledged. See `docs/consistency.md`. */
export const CONSISTENCY_LEVELS = ['any', 'one', 'quorum', 'all'] as const;

export type Consistency = (typeof CONSISTENCY_LEVELS)[number];

/** Reads a `consistency=` parameter, in any case. Empty means `one`; undefined is returned for anything unknown. */
export function parseConsistency(text: string): Consistency | undefined {
  const name = text === '' ? 'one' : text.toLowerCase();
  return CONSISTENCY_LEVELS.find((level) => level === name);
}

export interface PointWrite {
  readonly database: string;
  /** Empty for the database's default policy. */
  readonly policy: string;
  readonly consistency: Consistency;
  /**
   * Has one version, fresh from this node's hybrid clock. The writer may raise it, so of two batches that must keep
   * their order, stamp and write the second only when the first has settled.
   */
  readonly batch: Batch;
  /** The batch encoded, if the caller has that. It is of use only if all rows go to one shard. */
  readonly frame?: Uint8Array;
}

export interface PointWriter {
  /**
   * Resolves once every row is as durable as `consistency` asks. Otherwise rejects with a `WriteError`: after a
   * `PartialWriteError` all rows but the dropped ones are that durable, and after any other some may be stored.
   */
  write(request: PointWrite): Promise<void>;
  /** Whether a batch of recent points is likely to go to one shard. */
  keepsBatchesWhole(database: string, policy: string): boolean;
}
