import type { Batch } from '../../shared/batch/batch.ts';
import type { DatabaseId, ShardId } from '../../shared/ids.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import type { Tombstone } from '../../shared/tombstone.ts';
import type { Version } from '../../shared/version.ts';
import type { ShardReader } from './reader.ts';

/** The shards that one node holds. A shard comes into being with its first write, and opens and closes by itself. */
export interface Store {
  /**
   * Resolves once the kept rows are fsynced and visible to readers. `encoded` is `encodeBatch(batch)`; neither may
   * change until then. Rejects with a `StorageError`, after which the rows may or may not be there.
   */
  write(shard: ShardId, batch: Batch, encoded: Uint8Array, origin: WriteOrigin): Promise<WriteOutcome>;
  /** The caller closes it. A shard that this node does not hold reads as empty. */
  reader(shard: ShardId): Promise<ShardReader>;
  /** Says that `ShardCatalog.tombstones` may have changed. Every later read and write obeys the new ones. Cheap. */
  refreshTombstones(): void;
  /** Removes a shard's files for good. Open readers may finish. Not holding the shard is fine. */
  drop(shard: ShardId): Promise<void>;
  /** The shards that have been written to and not dropped, ascending. */
  shards(): ShardId[];
  /** The size of a shard's data files and logs. */
  diskBytes(shard: ShardId): Promise<number>;
  /** Undefined if compaction has nothing left to do for the shard. */
  whyNotFullyCompacted(shard: ShardId): Promise<string | undefined>;
  /** Whether writes are being refused for want of disk space. */
  isDiskFull(): boolean;
  /** Whether the shard has lost data to a damaged file. The mark survives restarts, until `markRepaired`. */
  isDamaged(shard: ShardId): boolean;
  markRepaired(shard: ShardId): Promise<void>;
  /** Calls `listener` each time that a file is found damaged. Returns the function that unsubscribes. */
  onDamage(listener: (damage: Damage) => void): () => void;
  /** No acknowledged write, in this run or an earlier one, has a higher version. */
  highestVersion(): Version | undefined;
  /** Finishes the writes under way, flushes every shard and closes all files. */
  stop(): Promise<void>;
}

/** A client's write is checked against field types and cardinality limits; a hint or a repair is never refused so. */
export type WriteOrigin = 'client' | 'replica';

export interface WriteOutcome {
  /** Undefined when every row was kept. */
  readonly dropped: DroppedRows | undefined;
}

export interface DroppedRows {
  readonly count: number;
  /** Why the first was dropped, in InfluxDB's words: the `<reason>` of `partial write: <reason> dropped=<count>`. */
  readonly reason: string;
  /** For each table of the batch, the rows that were dropped, ascending. */
  readonly rows: readonly Uint32Array[];
}

export interface Damage {
  readonly shard: ShardId;
  /** Where the file was found. */
  readonly path: string;
  readonly reason: string;
}

/** What storage needs to know from metadata. It must be loaded before the store opens. */
export interface ShardCatalog {
  /** Undefined for a shard that metadata does not know, whose files are then left alone. */
  describe(shard: ShardId): ShardDescription | undefined;
  /** Every delete so far that may concern the shard, by ascending id. */
  tombstones(shard: ShardId): readonly Tombstone[];
}

export interface ShardDescription {
  readonly database: DatabaseId;
  /** The names only label statistics. */
  readonly databaseName: string;
  readonly policyName: string;
  readonly range: TimeRange;
}

export interface StoreOptions {
  /** Belongs to the store alone. Created if missing. */
  readonly directory: string;
  readonly catalog: ShardCatalog;
  /**
   * Called, only under `delete-oldest-when-full`, with the oldest shard while the disk is above its watermark.
   * It should record the drop in metadata, which leads to `Store.drop`.
   */
  readonly evict: (shard: ShardId) => Promise<void>;
}
