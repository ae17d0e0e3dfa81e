import type { Restore } from '../backup/pending.ts';
import type { DatabaseId, NodeId, PolicyId, ShardGroupId, ShardId } from '../ids.ts';
import type { Tag } from '../series/key.ts';
import type { TimeRange, Timestamp } from '../time/range.ts';
import type { Tombstone } from '../tombstone.ts';
import type { IdRanges } from './id-ranges.ts';

/**
 * All of a cluster's metadata, as immutable plain data. A change keeps every object that it does not touch, so `===`
 * tells whether a part has changed. `lookup.ts` answers the common questions.
 */
export interface MetadataState {
  /** Empty until the log has its first entry. */
  readonly clusterId: string;
  /** Rises each time the log's stream is seeded. */
  readonly epoch: number;
  /** The number of log entries applied. */
  readonly index: number;
  /** Data nodes, by ascending id. */
  readonly nodes: readonly Member[];
  readonly coordinators: readonly Member[];
  /** In order of creation, as are policies, users, continuous queries and subscriptions. */
  readonly databases: readonly Database[];
  readonly users: readonly User[];
  /** By ascending id. */
  readonly deletes: readonly Delete[];
  /** The only authority for removing a shard's data. */
  readonly droppedShards: IdRanges;
  readonly lease: Lease | undefined;
  /** While it is set, only operators start moves. */
  readonly isRebalancePaused?: true;
  /** Of the members that have been removed, whose data directories may not join again. */
  readonly removedIdentities?: readonly string[];
  /** Those under way, and for a short while those that have been committed. */
  readonly restores?: readonly Restore[];
  readonly lastIds: LastIds;
  /** The latest proposals, oldest first, so that a repeat changes nothing and gets the same answer. */
  readonly outcomes: readonly Outcome[];
}

export type Role = 'node' | 'coordinator';

/** What a process says about itself when it registers. */
export interface MemberProfile {
  /** Chosen by the operator; may be empty. */
  readonly name: string;
  /** `host:port` of its HTTP API. */
  readonly httpAddress: string;
  /** The release of Tidemark that it runs. */
  readonly version: string;
  /** Replicas of a shard avoid sharing the value of `zone`. */
  readonly labels: readonly Tag[];
  /** The coordinator inside `tidemark serve`. It is unlisted when its directory's data node joins a cluster. */
  readonly isEmbedded?: true;
}

/** A data node or a coordinator. Both draw their ids from one sequence. */
export interface Member extends MemberProfile {
  readonly id: NodeId;
  /** Random, and kept in the member's data directory. */
  readonly identity: string;
  /** Starts at 1, and rises each time the member comes back with another data directory. */
  readonly incarnation: number;
  /** The keys of the `labels` that an operator gave it. The others come from its settings. Never empty. */
  readonly assignedLabels?: readonly string[];
  /** It takes writes and queries, and is given no shards. */
  readonly isPassive?: true;
  /** Its replicas are being moved away, after which it is removed. */
  readonly isDraining?: true;
  /** It has been down for so long that its replicas are rebuilt elsewhere. */
  readonly isDead?: true;
}

export interface Database {
  readonly id: DatabaseId;
  readonly name: string;
  /** May name a policy that has been dropped, as in InfluxDB. */
  readonly defaultPolicy: string;
  readonly policies: readonly Policy[];
  readonly continuousQueries: readonly ContinuousQuery[];
}

export interface PolicySettings {
  /** 0 keeps data for ever. */
  readonly durationNs: bigint;
  readonly shardDurationNs: bigint;
  /** As asked for. A shard has fewer owners if there were fewer nodes when it was made. */
  readonly replication: number;
  /** How far from now a written point may be; 0 is no limit. */
  readonly futureLimitNs: bigint;
  readonly pastLimitNs: bigint;
}

export interface Policy extends PolicySettings {
  readonly id: PolicyId;
  readonly name: string;
  /** In the order of their `writeRangeOf`, which never overlap. Their ranges may, after a truncated group. */
  readonly groups: readonly ShardGroup[];
  readonly subscriptions: readonly Subscription[];
}

export interface ShardGroup {
  readonly id: ShardGroupId;
  /** Within `ALL_TIME`. */
  readonly range: TimeRange;
  /** In `range`. Later groups take new points from this time on, but this one keeps any that it has been sent. */
  readonly truncatedAt?: Timestamp;
  /** A series belongs in the slot `hashKey(key) % slots`. */
  readonly slots: number;
  /** By ascending slot, and at least one. DROP SHARD leaves a slot vacant until the next write to the group. */
  readonly shards: readonly Shard[];
}

export interface Shard {
  readonly id: ShardId;
  readonly slot: number;
  readonly owners: readonly NodeId[];
  /** The owners whose copies are known to lack data; at most one mark each. */
  readonly repairs: readonly RepairMark[];
  readonly move?: Move;
  /** The log index at which `owners` last changed, if it ever has. */
  readonly placedAt?: number;
  /** Nodes that are to hand their copies over to the owners, and then delete them. Never empty. */
  readonly surplus?: readonly NodeId[];
  /** Set once an operator has placed it: the rebalancer keeps this many copies, and where they are if it can. */
  readonly pinnedCopies?: number;
}

export type MoveReason = 'operator' | 'dead node' | 'replication' | 'drain' | 'zone' | 'balance';

/** A change of owners under way. With no `from` it adds a copy, and with no `to` it removes one. */
export interface Move {
  readonly reason: MoveReason;
  readonly from?: NodeId;
  readonly to?: NodeId;
  /** The owner whose files `to` fetches. */
  readonly source?: NodeId;
  /**
   * `copying`: `to` is no owner yet. `verifying`: it is one, but may lack data and is not read.
   * `switching`: it is whole, and `from` is still an owner but no longer read.
   */
  readonly phase: 'copying' | 'verifying' | 'switching';
  /** The log index at which the phase began. */
  readonly index: number;
  readonly startedAt: Timestamp;
}

export interface RepairMark {
  readonly node: NodeId;
  /** The log index at which the mark was last set. */
  readonly index: number;
  /** A short phrase for operators. A later mark replaces it, unless it is `EMPTY_DISK`. */
  readonly reason: string;
}

/** A tombstone, and the shard groups that it applies to: those in its scope and range that existed when it was logged. */
export interface Delete extends Tombstone {
  readonly database: DatabaseId;
  /** Undefined for all of the database's policies. */
  readonly policy: PolicyId | undefined;
  readonly lastGroup: ShardGroupId;
}

export interface ContinuousQuery {
  readonly name: string;
  /** The whole CREATE CONTINUOUS QUERY statement. */
  readonly query: string;
  /** When its next run is, or was, due. Every earlier run is done. If absent, it starts from the present. */
  readonly dueAt?: Timestamp;
}

export interface Subscription {
  readonly name: string;
  readonly mode: 'ALL' | 'ANY';
  readonly destinations: readonly string[];
}

export type Privilege = 'none' | 'read' | 'write' | 'all';

export interface Grant {
  readonly database: string;
  readonly privilege: Privilege;
}

export interface User {
  readonly name: string;
  readonly passwordHash: string;
  readonly admin: boolean;
  readonly grants: readonly Grant[];
}

/** The right to run background duties. A command that carries an older fence is refused. */
export interface Lease {
  readonly holder: NodeId;
  readonly fence: number;
}

/** The highest id given out from each sequence. */
export type LastIds = Readonly<Record<'member' | 'database' | 'policy' | 'group' | 'shard' | 'tombstone', number>>;

export interface Outcome {
  readonly id: string;
  /** Why the proposal was refused, if it was. */
  readonly error: string | undefined;
}

export const EMPTY_STATE: MetadataState = {
  clusterId: '',
  epoch: 0,
  index: 0,
  nodes: [],
  coordinators: [],
  databases: [],
  users: [],
  deletes: [],
  droppedShards: [],
  lease: undefined,
  lastIds: { member: 0, database: 0, policy: 0, group: 0, shard: 0, tombstone: 0 },
  outcomes: [],
};
