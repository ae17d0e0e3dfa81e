import type { RestoredGroup, RestorePlan, WantedShard } from '../backup/pending.ts';
import type { NodeId, PolicyId, ShardGroupId, ShardId } from '../ids.ts';
import type { SeriesFilter } from '../series/filter.ts';
import type { Tag } from '../series/key.ts';
import type { TimeRange, Timestamp } from '../time/range.ts';
import type { Version } from '../version.ts';
import type { MemberProfile, Move, PolicySettings, Privilege, Role, Subscription } from './state.ts';

/** What DELETE, DROP SERIES and DROP MEASUREMENT remove. */
export interface DeleteRequest {
  readonly database: string;
  /** All of the database's policies if absent. */
  readonly policy?: string;
  readonly series: SeriesFilter;
  readonly range: TimeRange;
}

/** A move that the rebalancer wants, provided that the shard still has these owners. */
export interface MoveOrder extends Pick<Move, 'reason' | 'from' | 'to' | 'source'> {
  readonly shard: ShardId;
  readonly owners: readonly NodeId[];
}

/** The fields of each kind of command. Settings that a statement leaves out are left out here too. */
interface CommandFields {
  /** `policy` is the WITH clause. */
  createDatabase: { name: string; policy?: Partial<PolicySettings> & { readonly name?: string } };
  dropDatabase: { name: string };
  createPolicy: { database: string; name: string; settings: Partial<PolicySettings>; makeDefault: boolean };
  alterPolicy: { database: string; name: string; settings: Partial<PolicySettings>; makeDefault: boolean };
  dropPolicy: { database: string; name: string };

  /** Makes `writableGroupAt` succeed for each of `times`. One time from each `groupRangeAt` is enough. */
  createShardGroups: { policy: PolicyId; times: readonly Timestamp[] };
  /** Drops those of `groups` that are past their policy's duration at `now`. */
  expireShardGroups: { groups: readonly ShardGroupId[]; now: Timestamp };
  /** Ends the writes to every group at `at`, or at its start if that is later. An earlier cut stays. */
  truncateShardGroups: { at: Timestamp };
  dropShard: { shard: ShardId };
  /** Proposed by `MetadataReplica.delete`, which picks the version. */
  delete: DeleteRequest & { version: Version };

  /** Records that `node`'s copies lack data. Shards that it does not own are skipped. */
  markForRepair: { node: NodeId; shards: readonly ShardId[]; reason: string };
  /** Clears marks set at or before `throughIndex`, the state's index when the repair began. Later ones stay. */
  clearRepairMarks: { node: NodeId; shards: readonly ShardId[]; throughIndex: number };

  /** Passes over the moves that no longer make sense. */
  beginMoves: { moves: readonly MoveOrder[]; startedAt: Timestamp };
  /** Ends the phase that began at `moveIndex`, if the move is still in it. */
  advanceMove: { shard: ShardId; moveIndex: number };
  /** Takes a move from the verifying that began at `moveIndex` back to copying. */
  rewindMove: { shard: ShardId; moveIndex: number };
  /** Says that the node has deleted its surplus copy. `placedAt` is the shard's, as the node saw it. */
  forgetSurplus: { shard: ShardId; node: NodeId; placedAt?: number };
  /** An operator's move, which adds an owner. It pins the shard when it ends. */
  copyShard: { shard: ShardId; source: NodeId; to: NodeId; startedAt: Timestamp };
  /** An operator's move, which removes an owner: at once if that is down. Under `force`, the last one drops the shard. */
  removeShardCopy: { shard: ShardId; node: NodeId; isNodeDown: boolean; force: boolean; startedAt: Timestamp };
  /** Gives up the move that has this `to`. Giving up one of the rebalancer's pins the shard. */
  cancelMove: { shard: ShardId; to?: NodeId };
  /** All of them if `shards` is absent. */
  unpinShards: { shards?: readonly ShardId[] };
  pauseRebalance: { isPaused: boolean };
  /** Starts or stops draining. The rebalancer removes a draining node once it holds nothing. */
  drainNode: { node: NodeId; isDraining: boolean };
  declareDead: { node: NodeId; isDead: boolean };
  /** `force` allows a node that has not been drained, and `loseData` one that has a shard's last copy. */
  removeNode: { node: NodeId; force: boolean; loseData: boolean };

  /**
   * Repeating it is harmless only with the same hash, so reuse the stored hash if the password matches it.
   * Under `onlyIfFirst` it is refused if there is another user.
   */
  createUser: { name: string; passwordHash: string; admin: boolean; onlyIfFirst?: boolean };
  dropUser: { name: string };
  setPassword: { name: string; passwordHash: string };
  setAdmin: { name: string; admin: boolean };
  grant: { user: string; database: string; privilege: Exclude<Privilege, 'none'> };
  revoke: { user: string; database: string; privilege: Exclude<Privilege, 'none'> };

  createContinuousQuery: { database: string; name: string; query: string; dueAt?: Timestamp };
  /** Records progress. Does nothing unless the query exists and is still due at `from`. */
  advanceContinuousQuery: { database: string; name: string; from?: Timestamp; dueAt: Timestamp };
  dropContinuousQuery: { database: string; name: string };
  createSubscription: { database: string; policy: string; subscription: Subscription };
  dropSubscription: { database: string; policy: string; name: string };

  /** `id` is random, and `nodes` are to take the shards. Nothing that is restored shows before `commitRestore`. */
  beginRestore: { id: string; plan: RestorePlan; nodes: readonly NodeId[] };
  extendRestore: { id: string; groups: readonly RestoredGroup<WantedShard>[] };
  renewRestore: { id: string };
  commitRestore: { id: string };
  /** Forgets it, and drops its shards unless it was committed. With `renewals`, only if it has had no more than those. */
  endRestore: { id: string; renewals?: number };

  /** Adds a member or updates its profile. `replaces` names a member whose place a new data directory takes. */
  register: { role: Role; identity: string; profile: MemberProfile; replaces?: ReplacedMember; isPassive?: true };
  editLabels: { member: NodeId; set: readonly Tag[]; remove: readonly string[] };
  removeCoordinator: { coordinator: NodeId };
  /** Succeeds only while `fence` is the current one (0 before the first lease). */
  takeLease: { holder: NodeId; fence: number };
  /** Opens a log, or continues it on a reseeded stream. `skipIds` leaves room for ids that an unseen copy gave out. */
  beginEpoch: { clusterId: string; epoch: number; skipIds: boolean };
}

interface ReplacedMember {
  readonly id: NodeId;
  readonly identity: string;
}

export type CommandKind = keyof CommandFields;
export type CommandOf<Kind extends CommandKind> = { readonly kind: Kind } & Readonly<CommandFields[Kind]>;
export type Command = { [Kind in CommandKind]: CommandOf<Kind> }[CommandKind];

/** A command as the log holds it. */
export interface Proposal {
  /** Random. A proposal whose id has been seen changes nothing. */
  readonly id: string;
  readonly command: Command;
  /** For a background duty, the fence of the lease that it runs under. */
  readonly fence?: number;
}
