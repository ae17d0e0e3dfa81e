import { AdminError } from '../../shared/admin/route.ts';
import { listIds } from '../../shared/cluster/wording.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { shardsWhere } from '../../shared/metadata/lookup.ts';
import { dependsOn } from '../../shared/metadata/moves.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';

/** The shards whose data no other node has, ascending. */
export function lastCopiesOn(state: MetadataState, node: NodeId): ShardId[] {
  return shardsWhere(state, (shard) => dependsOn(shard, [node]))
    .map(({ shard }) => shard.id)
    .sort((a, b) => a - b);
}

export function refuseLoss(node: NodeId, lastCopies: readonly ShardId[]): void {
  if (lastCopies.length === 0) return;
  throw new AdminError(
    409,
    `node ${node} has the last copy of shard ${listIds(lastCopies)}; -force gives that data up`,
  );
}
