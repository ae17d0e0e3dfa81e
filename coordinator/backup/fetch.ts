import type { Message, ShardRequest } from '../../shared/backup/api.ts';
import { EXPORT } from '../../shared/backup/protocol.ts';
import { backupSources } from '../../shared/backup/sources.ts';
import { messageOf } from '../../shared/errors.ts';
import type { NodeId } from '../../shared/ids.ts';
import { isShardDropped, locateShard, needsRepair } from '../../shared/metadata/lookup.ts';
import type { Shard } from '../../shared/metadata/state.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import { addressOf, type Context, describeNode } from './context.ts';

export interface FetchOrder extends Omit<ShardRequest, 'from'> {
  readonly from: NodeId | undefined;
}

/**
 * Streams a shard from one of its owners. Until the listing is sent, a failure moves on to another owner, and owners are
 * looked up afresh each time, since the shard may be moving.
 */
export async function* fetchShard(
  context: Context,
  order: FetchOrder,
  signal: AbortSignal,
): AsyncGenerator<Message | Uint8Array, void> {
  const { shard, ranges, known } = order;
  const failures = new Map<NodeId, string>();
  for (;;) {
    const { state } = context;
    if (isShardDropped(state, shard)) return yield { kind: 'dropped' };
    const location = locateShard(state, shard);
    if (location === undefined) throw new Error(`shard ${shard} not found`);
    const node = rankOwners(location.shard, order).find((owner) => !failures.has(owner));
    if (node === undefined)
      throw new Error(`shard ${shard} has no reachable replica: ${[...failures.values()].join('; ')}`);
    let hasListed = false;
    try {
      if (!context.liveness.isUp(node)) throw new Error('it is down');
      const request = { shard, ranges, known, metadataIndex: state.index };
      for await (const item of context.rpc.stream(nodePeer(node), EXPORT, request, { signal })) {
        hasListed = true;
        if (item instanceof Uint8Array) yield item;
        else {
          const unreached = item.unreached.map((other) => addressOf(state, other));
          yield { kind: 'listing', listing: { ...item, node, address: addressOf(state, node), unreached } };
        }
      }
      return;
    } catch (cause) {
      const reason = `${describeNode(state, node)}: ${messageOf(cause)}`;
      if (hasListed || signal.aborted) throw new Error(reason, { cause });
      failures.set(node, reason);
    }
  }
}

/** Replicas have different files, so staying with the last backup's keeps an incremental one small. */
function rankOwners(shard: Shard, { from, previous, failed }: FetchOrder): NodeId[] {
  const owners = backupSources(shard);
  const first = shard.id % owners.length;
  const inTurn = [...owners.slice(first), ...owners.slice(0, first)];
  const demerits = (node: NodeId): number =>
    [failed.includes(node), needsRepair(shard, node), node !== from, node !== previous].reduce(
      (sum, isWorse) => 2 * sum + Number(isWorse),
      0,
    );
  return inTurn.sort((a, b) => demerits(a) - demerits(b));
}
