/** Ties a node's store to the metadata: what shards are, which deletes apply, and when files may go. */
import type { ShardId } from '../../shared/ids.ts';
import { isShardDropped, locateShard, tombstonesOf } from '../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';
import type { ShardDescription, StoreOptions } from '../storage/store.ts';
import type { Context } from './context.ts';
import { Wakeup } from './wakeup.ts';

/** The part of a store's options that comes from metadata. */
export function storeOptionsFor(metadata: MetadataReplica): Pick<StoreOptions, 'catalog' | 'evict'> {
  return {
    catalog: {
      describe: (shard) => describeShard(metadata, shard),
      tombstones: (shard) => tombstonesOf(metadata.state, shard),
    },
    evict: (shard) => metadata.propose({ kind: 'dropShard', shard }),
  };
}

/**
 * Passes deletes on at once, and removes in the background each shard that has an explicit drop record.
 * Returns the function that unsubscribes.
 */
export function followMetadata({ host, supervisor, metadata, store }: Context): () => void {
  const drops = new Wakeup(host.clock);
  const unsubscribe = metadata.onChange((state, previous) => {
    if (state.deletes !== previous.deletes) store.refreshTombstones();
    if (state.droppedShards !== previous.droppedShards) drops.wake();
  });
  store.refreshTombstones();
  supervisor.run('shard-dropper', async (signal) => {
    for (;;) {
      // A shard that cannot be removed must not keep the space of the others.
      const failures: unknown[] = [];
      for (const shard of store.shards()) {
        signal.throwIfAborted();
        if (isShardDropped(metadata.state, shard)) await store.drop(shard).catch((error) => failures.push(error));
      }
      if (failures.length > 0) throw failures[0];
      await drops.wait(Number.POSITIVE_INFINITY, signal);
    }
  });
  return unsubscribe;
}

function describeShard({ state }: MetadataReplica, shard: ShardId): ShardDescription | undefined {
  const location = locateShard(state, shard);
  if (location === undefined) return undefined;
  const { database, policy, group } = location;
  return { database: database.id, databaseName: database.name, policyName: policy.name, range: group.range };
}
