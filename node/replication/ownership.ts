import type { NodeId, ShardId } from '../../shared/ids.ts';
import { locateShard } from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';

/** One node's copy of one shard. */
export interface Replica {
  readonly node: NodeId;
  readonly shard: ShardId;
}

export function replicaKey({ node, shard }: Replica): string {
  return `${node}/${shard}`;
}

/** Empty for a shard that is dropped or unknown. */
export function ownersOf(state: MetadataState, shard: ShardId): readonly NodeId[] {
  return locateShard(state, shard)?.shard.owners ?? [];
}

/** This node was asked to store or read a shard that is not its own. */
export class NotOwnerError extends Error {
  override readonly name = 'NotOwnerError';

  constructor(shard: ShardId) {
    super(`it does not own shard ${shard}`);
  }
}
