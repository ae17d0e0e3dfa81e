import type { PolicyId, ShardId } from '../ids.ts';
import type { IdRanges } from './id-ranges.ts';
import type { Database, MetadataState } from './state.ts';

export interface ShardAddress {
  readonly policy: PolicyId;
  readonly groupPosition: number;
}

/** Where shards were last seen. It serves many states, so check an address against the state, and `update` on a miss. */
export class ShardIndex {
  readonly addresses = new Map<ShardId, ShardAddress>();
  private indexed: readonly Database[] | undefined;

  update({ databases }: MetadataState): void {
    if (databases === this.indexed) return;
    this.indexed = databases;
    for (const policy of databases.flatMap((database) => database.policies)) {
      for (const [groupPosition, { shards }] of policy.groups.entries()) {
        const address = { policy: policy.id, groupPosition };
        for (const { id } of shards) this.addresses.set(id, address);
      }
    }
  }
}

const indexes = new WeakMap<IdRanges, ShardIndex>();

/** One index lasts from one drop to the next, so moves and marks cost no rebuilding and dropped shards do not pile up. */
export function shardIndexOf({ droppedShards }: MetadataState): ShardIndex {
  let index = indexes.get(droppedShards);
  if (index === undefined) {
    index = new ShardIndex();
    indexes.set(droppedShards, index);
  }
  return index;
}
