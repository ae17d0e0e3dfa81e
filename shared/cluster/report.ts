/** One look at a whole cluster, as plain JSON. `gather.ts` makes it and `findings.ts` judges it. */
import type { NodeId, ShardId } from '../ids.ts';

export interface ClusterReport {
  /** RFC 3339, as are all times here. */
  readonly time: string;
  readonly clusterId: string;
  /** Of the member that made the report. Unless it is `steady`, one that seems to be down may well be running. */
  readonly contact: Contact;
  /** The coordinator that holds the lease. */
  readonly leader: NodeId | null;
  readonly coordinators: readonly CoordinatorReport[];
  readonly nodes: readonly NodeReport[];
  readonly shardCount: number;
  /** By ascending id: all of them or only those in trouble, as was asked. */
  readonly shards: readonly ShardReport[];
  readonly moves: readonly MoveReport[];
  readonly isRebalancePaused: boolean;
  /** The policies that keep fewer copies than one created now would. */
  readonly thinPolicies: readonly ThinPolicy[];
}

/** A member's connection to NATS. It is `regained` while the others may not have found their way back. */
export type Contact = 'steady' | 'lost' | 'regained';

export interface ThinPolicy {
  readonly database: string;
  readonly policy: string;
  readonly replication: number;
  readonly usualReplication: number;
}

export interface MemberReport {
  readonly id: NodeId;
  readonly name: string;
  readonly httpAddress: string;
  readonly version: string;
  readonly labels: Readonly<Record<string, string>>;
  /** As the process that made the report sees it. */
  readonly up: boolean;
  readonly clockSkewMs: number;
  /** Why it did not answer; null if it did. */
  readonly error: string | null;
  /** Why it says that it is not ready; null if it is, or did not answer. */
  readonly fault: string | null;
}

export interface CoordinatorReport extends MemberReport {
  /** The processes that it sees waiting to be admitted. */
  readonly waiting: readonly WaitingMember[];
}

export interface WaitingMember {
  readonly role: 'node' | 'coordinator';
  readonly name: string;
  readonly httpAddress: string;
}

export interface NodeReport extends MemberReport {
  /** A passive node owns no shards, and a draining one is giving its shards up. */
  readonly mode: 'active' | 'passive' | 'draining';
  readonly shardCount: number;
  /** Null if it did not answer. */
  readonly figures: NodeFigures | null;
}

/** Counters run from the start of the node's process. */
export interface NodeFigures {
  /** On the node's monotonic clock, and so the time by which to divide the difference of two counters. */
  readonly uptimeMs: number;
  /** What clients asked of this node. */
  readonly pointsWritten: number;
  readonly queries: number;
  readonly disk: DiskFigures;
  readonly handoff: readonly HandoffFigures[];
  readonly rpc: readonly RpcFigures[];
}

export interface DiskFigures {
  readonly totalBytes: number;
  readonly freeBytes: number;
  readonly shardBytes: number;
  /** Whether writes are refused for want of space. */
  readonly isFull: boolean;
}

/** The hints that a node holds, or has held, for one other. */
export interface HandoffFigures {
  readonly destination: NodeId;
  readonly queueBytes: number;
  readonly bytesQueued: number;
  readonly bytesDelivered: number;
  /** The shards that have hints. */
  readonly queues: readonly QueueFigures[];
}

export interface QueueFigures {
  readonly shard: ShardId;
  readonly queueBytes: number;
  /** `waiting` for the node to return, or `forwarding` to the shard's new owners. */
  readonly state: 'delivering' | 'waiting' | 'forwarding' | 'failing';
  /** Why it is failing. */
  readonly error: string | null;
}

/** A node's calls of one method to one peer. The quantiles are of the latest 128. */
export interface RpcFigures {
  /** `node.<id>`, or `process` for calls about metadata, to whichever member. */
  readonly peer: string;
  readonly method: string;
  readonly calls: number;
  readonly failures: number;
  readonly retries: number;
  readonly timeouts: number;
  readonly inFlight: number;
  readonly bytesTx: number;
  readonly bytesRx: number;
  readonly latencyP50Ns: number;
  readonly latencyP99Ns: number;
}

export interface ShardReport {
  readonly id: ShardId;
  readonly database: string;
  readonly policy: string;
  readonly group: number;
  readonly start: string;
  readonly end: string;
  /** The policy's replication factor or the number that an operator chose, and no more than there are nodes for. */
  readonly wantedCopies: number;
  readonly copies: readonly CopyReport[];
}

/** `lagging` lacks writes that hints will bring, and `marked` lacks data that only a repair can. */
export type CopyState = 'ok' | 'down' | 'lagging' | 'marked';

export interface CopyReport {
  readonly node: NodeId;
  readonly state: CopyState;
  /** Why it is lagging or marked. */
  readonly reason: string | null;
  readonly repair: RepairState | null;
  /** Null if the node did not answer, holds nothing of the shard, or was asked only for trouble. */
  readonly stored: StoredCopy | null;
}

/** `waiting` for another owner; `missing` while `auto-repair-missing` is off; `lost` if there is no other owner. */
export type RepairState = 'queued' | 'running' | 'waiting' | 'missing' | 'lost';

export interface StoredCopy {
  readonly sizeBytes: number;
  /** Whether it has writes to flush or files to compact. */
  readonly isHot: boolean;
  /** Null if it is empty. */
  readonly lastModified: string | null;
}

/** A copy of a shard that is on its way to a node, or off one. */
export interface MoveReport {
  readonly shard: ShardId;
  readonly database: string;
  readonly policy: string;
  /** The node that gives its copy up, the one that gets one, and the one whose files that fetches. */
  readonly from: NodeId | null;
  readonly to: NodeId | null;
  readonly source: NodeId | null;
  /** The rebalancer's reason, `operator`, `surplus` while it is `dropping`, or `repair` for anti-entropy. */
  readonly cause: string;
  readonly phase: 'copying' | 'verifying' | 'switching' | 'dropping';
  readonly copiedBytes: number;
  readonly totalBytes: number;
  readonly startedAt: string | null;
  /** Why the last attempt failed. There will be another. */
  readonly error: string | null;
}
