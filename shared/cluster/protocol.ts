/** What members are asked on behalf of an operator. */
import type { NodeId, ShardId } from '../ids.ts';
import { defineCall, defineStream, defineTopic } from '../rpc/method.ts';
import type { NodeFigures, RepairState, StoredCopy, WaitingMember } from './report.ts';

export type ShardDetail = 'all' | 'troubled';

export interface RunningRepair {
  readonly shard: ShardId;
  readonly state: RepairState;
  readonly reason: string;
}

export interface IncomingCopy {
  readonly shard: ShardId;
  readonly from: NodeId;
  readonly copiedBytes: number;
  readonly totalBytes: number;
  readonly startedMicros: number;
}

export interface NodeSurvey {
  readonly fault: string | null;
  readonly figures: NodeFigures;
  /** Every shard on its disk, owned or not; empty unless `all` were asked for. */
  readonly stored: ReadonlyMap<ShardId, StoredCopy>;
  /** Its copies that it knows to be behind, and why. */
  readonly lagging: ReadonlyMap<ShardId, string>;
  readonly repairs: readonly RunningRepair[];
  readonly incoming: readonly IncomingCopy[];
}

export const SURVEY_NODE = defineCall<ShardDetail, NodeSurvey>({ name: 'admin.survey', version: 1, idempotent: true });

export interface CoordinatorSurvey {
  readonly fault: string | null;
  readonly waiting: readonly WaitingMember[];
}

export const SURVEY_COORDINATOR = defineCall<null, CoordinatorSurvey>({
  name: 'admin.survey-coordinator',
  version: 1,
  idempotent: true,
});

/** Queues, or unqueues, a repair of the callee's copy. */
export const ORDER_REPAIR = defineCall<{ readonly shard: ShardId; readonly isWanted: boolean }, null>({
  name: 'admin.repair',
  version: 1,
  idempotent: true,
});

export interface QueueOrder {
  readonly action: 'retry' | 'purge';
  /** The copies that the queues are for. */
  readonly replicas: readonly { readonly node: NodeId; readonly shard: ShardId }[];
}

export const ORDER_QUEUES = defineCall<QueueOrder, void>({ name: 'admin.handoff', version: 1 });

export interface Compaction {
  readonly bytesBefore: number;
  readonly bytesAfter: number;
}

/** Has one item, at the end. It is a stream because a stream may take any time while both sides live. */
export const COMPACT = defineStream<ShardId, Compaction>({ name: 'admin.compact', version: 1 });

/** A member sends this to hear it come back. */
export const ECHO = defineTopic<null>({ name: 'admin.echo', version: 1 });
