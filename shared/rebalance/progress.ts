/** How far moves have come. The metadata has their phases, and the nodes that do the work have the rest. */
import type { NodeId, ShardId } from '../ids.ts';
import { unsettledShards } from '../metadata/moves.ts';
import type { MetadataState, Move } from '../metadata/state.ts';
import { defineCall } from '../rpc/method.ts';
import { nodePeer } from '../rpc/peer.ts';
import type { Rpc } from '../rpc/rpc.ts';

export interface TaskProgress {
  readonly shard: ShardId;
  /** Of the source's files. Both are 0 until it has listed them. */
  readonly copiedBytes: number;
  readonly totalBytes: number;
  /** Why the last attempt failed. There will be another. */
  readonly error: string | undefined;
}

export interface NodeProgress {
  readonly tasks: readonly TaskProgress[];
  /** Whether it knows that it is draining, and holds no hint or repair mark that would be lost with it. */
  readonly mayLeave: boolean;
}

export const MOVE_PROGRESS = defineCall<null, NodeProgress>({ name: 'move.progress', version: 1, timeoutMs: 2000 });

export interface MoveReport extends TaskProgress, Partial<Omit<Move, 'phase' | 'index'>> {
  readonly database: string;
  readonly policy: string;
  /** `dropping` is the end of a move: the surplus copy on `from` is handed over and deleted. It has no other details. */
  readonly phase: Move['phase'] | 'dropping';
}

/** Every move under way, and every surplus copy. A node that does not answer shows as its moves' `error`. */
export function reportMoves(rpc: Rpc, state: MetadataState): Promise<MoveReport[]> {
  const answers = new Map<NodeId, Promise<NodeProgress | undefined>>();
  const progressOn = async (node: NodeId, shard: ShardId): Promise<TaskProgress> => {
    if (!answers.has(node))
      answers.set(
        node,
        rpc.call(nodePeer(node), MOVE_PROGRESS, null).catch(() => undefined),
      );
    const answer = await answers.get(node);
    const error = answer === undefined ? `node ${node} does not answer` : undefined;
    return answer?.tasks.find((task) => task.shard === shard) ?? { shard, copiedBytes: 0, totalBytes: 0, error };
  };
  const reports = unsettledShards(state).flatMap(({ database, policy, shard }) => {
    const report = async (node: NodeId, details: Pick<MoveReport, 'phase' | 'from'>): Promise<MoveReport> => ({
      ...{ database: database.name, policy: policy.name, ...details },
      ...(await progressOn(node, shard.id)),
    });
    const drops = (shard.surplus ?? []).map((from) => report(from, { phase: 'dropping', from }));
    const worker = shard.move && workerOf(shard.move);
    if (shard.move === undefined || worker === undefined) return drops;
    const { index: _, ...details } = shard.move;
    return [report(worker, details), ...drops];
  });
  return Promise.all(reports);
}

/** The node whose turn it is. */
export function workerOf({ phase, from, to }: Move): NodeId | undefined {
  return phase === 'switching' ? from : to;
}
