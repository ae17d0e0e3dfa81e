/** A restore as the metadata holds it, from when it reserves shard ids until one command makes all of it appear. */
import type { NodeId, ShardId } from '../ids.ts';
import type { ContinuousQuery, MetadataState, PolicySettings, Shard, User } from '../metadata/state.ts';
import type { TimeRange, Timestamp } from '../time/range.ts';

/** A restore that is not renewed for this long has lost its command, and is given up. */
export const ABANDONED_AFTER_MS = 60_000;

/**
 * What must hold no data for the restore to go ahead: the database, each restored policy, or each restored group's
 * time range. `metadata` brings no data, and replaces settings whatever is there.
 */
export const RESTORE_SCOPES = ['database', 'policy', 'shard', 'metadata'] as const;

export interface RestoredPolicy extends PolicySettings {
  readonly name: string;
}

export interface RestoredDatabase {
  readonly name: string;
  readonly scope: (typeof RESTORE_SCOPES)[number];
  /** If empty, the database keeps the one that it has, or else takes the first of `policies`. */
  readonly defaultPolicy: string;
  readonly policies: readonly RestoredPolicy[];
  readonly continuousQueries: readonly ContinuousQuery[];
}

export interface RestorePlan {
  readonly databases: readonly RestoredDatabase[];
  /** With grants on `databases` only. */
  readonly users: readonly User[];
  /** Whether those that do not exist are created. One that exists only gains the grants that it lacks. */
  readonly addsUsers: boolean;
}

/** A shard before it has an id and owners. `id` asks for a certain one. */
export interface WantedShard {
  readonly slot: number;
  readonly id?: ShardId;
}

export interface RestoredGroup<Member = Shard> {
  readonly database: string;
  readonly policy: string;
  readonly range: TimeRange;
  readonly truncatedAt?: Timestamp;
  readonly slots: number;
  readonly shards: readonly Member[];
}

export interface Restore extends RestorePlan {
  readonly id: string;
  /** Rises with each sign of life from the command. */
  readonly renewals: number;
  /** A committed restore is emptied, and stays for a while so that a command that missed the reply can ask again. */
  readonly isCommitted: boolean;
  /** Those that take its shards, as they were when it began. */
  readonly nodes: readonly { readonly id: NodeId; readonly incarnation: number }[];
  readonly groups: readonly RestoredGroup[];
}

export const RESTORE_IS_OVER = 'the restore was cancelled, or given up after a minute without its command';

const shardsOfRestores = new WeakMap<readonly RestoredGroup[], ReadonlyMap<ShardId, Shard>>();

export function findRestore(state: MetadataState, id: string): Restore | undefined {
  return state.restores?.find((restore) => restore.id === id);
}

/** In the order in which they were added. */
export function pendingShards({ groups }: Restore): ReadonlyMap<ShardId, Shard> {
  const shards =
    shardsOfRestores.get(groups) ?? new Map(groups.flatMap((group) => group.shards).map((shard) => [shard.id, shard]));
  shardsOfRestores.set(groups, shards);
  return shards;
}

/** Undefined unless a restore that is under way has reserved the id. */
export function findPendingShard(state: MetadataState, id: ShardId): Shard | undefined {
  return state.restores?.map((restore) => pendingShards(restore).get(id)).find((shard) => shard !== undefined);
}
