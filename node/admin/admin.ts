import type { ClusterView } from '../../shared/cluster/ask.ts';
import { watchContact } from '../../shared/cluster/contact.ts';
import { COMPACT, type Compaction, ORDER_QUEUES, ORDER_REPAIR, SURVEY_NODE } from '../../shared/cluster/protocol.ts';
import type { ShardId } from '../../shared/ids.ts';
import type { LocalStore } from '../storage/local-store.ts';
import { type AdminParts, surveyNode } from './survey.ts';

/** Answers what operators ask of this node through any member. Returns the function that stops it. */
export function answerOperators(parts: AdminParts): () => void {
  const { host, rpc, store, replication, antiEntropy } = parts;
  const startedMs = host.clock.monotonicMs();
  const undo = [
    rpc.handle(SURVEY_NODE, (detail) => surveyNode(parts, detail, startedMs)),
    rpc.handle(ORDER_REPAIR, ({ shard, isWanted }) => {
      if (isWanted) antiEntropy.repair(shard);
      else antiEntropy.cancelRepair(shard);
      return null;
    }),
    rpc.handle(ORDER_QUEUES, (order) => replication.handoff.obey(order)),
    rpc.handleStream(COMPACT, (shard, { signal }) => compact(store, shard, signal)),
  ];
  return () => {
    for (const step of undo) step();
  };
}

export function clusterViewOf({ host, rpc, metadata }: Pick<AdminParts, 'host' | 'rpc' | 'metadata'>): ClusterView {
  return {
    host,
    rpc,
    memberId: metadata.nodeId,
    liveness: metadata.liveness,
    contact: watchContact(host.clock, rpc),
    get state() {
      return metadata.state;
    },
  };
}

async function* compact(store: LocalStore, id: ShardId, signal: AbortSignal): AsyncGenerator<Compaction> {
  const bytesBefore = await store.diskBytes(id);
  const shard = store.table.shards.get(id);
  if (shard !== undefined) {
    await shard.flush();
    await store.table.compactions.compactFully(shard, signal);
  }
  yield { bytesBefore, bytesAfter: await store.diskBytes(id) };
}
