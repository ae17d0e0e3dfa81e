import { join } from 'node:path';
import type { Batch } from '../../../shared/batch/batch.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { lastIdOf } from '../../../shared/tombstone.ts';
import type { LocalStore } from '../local-store.ts';
import { parseShardName } from '../paths.ts';
import { type Digest, emptyDigest } from './digest.ts';
import { Digester } from './digester.ts';
import { type FileSnapshot, NO_FILES, snapshotFiles } from './file-snapshot.ts';
import { heldShard, type View, viewOf } from './held-shard.ts';
import type { Pace } from './pace.ts';
import { childrenOf, type Region, type Split } from './region.ts';
import { batchesOf } from './rows.ts';
import { scrubShard } from './scrub.ts';
import { Staging } from './staging.ts';
import { Summaries, type Summary } from './summaries.ts';
import { Walk } from './walk.ts';

/** One level of part of a shard's hash tree. */
export interface Level {
  /** For each split, of each child. */
  readonly digests: readonly (readonly Digest[])[];
  /** The last delete that they take account of. */
  readonly lastTombstoneId: number;
}

/**
 * A store as repairs and copies see it. A shard that it does not hold is empty. Digests leave out the values whose
 * version is later than `horizonMicros`. A read that meets a damaged file rejects with a `ShardDamagedError`.
 */
export class RepairStore {
  readonly counts = { valuesRead: 0 };
  private readonly summaries: Summaries;
  private readonly incoming: string;

  constructor(private readonly store: LocalStore) {
    const { root } = store.context.paths;
    this.summaries = new Summaries(store.context, join(root, 'digests'));
    this.incoming = join(root, 'incoming');
  }

  async summarise(id: ShardId, horizonMicros: number, pace: Pace): Promise<Summary> {
    const shard = heldShard(this.store, id);
    if (shard === undefined) {
      return {
        digest: emptyDigest(),
        range: undefined,
        seriesCount: 0,
        highestMicros: 0,
        lastTombstoneId: this.lastTombstoneId(id),
      };
    }
    return this.summaries
      .of(shard, horizonMicros, (view) => this.walk(view, pace))
      .catch((error) => Promise.reject(shard.explain(error)));
  }

  async digest(id: ShardId, splits: readonly Split[], horizonMicros: number, pace: Pace): Promise<Level> {
    const shard = heldShard(this.store, id);
    if (shard === undefined) {
      const digests = splits.map((split) => childrenOf(split).map(emptyDigest));
      return { digests, lastTombstoneId: this.lastTombstoneId(id) };
    }
    const view = await shard.whenOpen(({ contents }) => viewOf(contents));
    try {
      const digests = await new Digester(this.walk(view, pace), view.layers, horizonMicros).ofSplits(splits);
      return { digests, lastTombstoneId: view.lastTombstoneId };
    } catch (error) {
      throw shard.explain(error);
    } finally {
      view.release();
    }
  }

  /** The visible values in the regions. */
  async *rows(id: ShardId, regions: readonly Region[], pace: Pace): AsyncGenerator<Batch, void> {
    const shard = heldShard(this.store, id);
    if (shard === undefined) return;
    const view = await shard.whenOpen(({ contents }) => viewOf(contents));
    try {
      yield* batchesOf(this.walk(view, pace), view.layers, regions);
    } catch (error) {
      throw shard.explain(error);
    } finally {
      view.release();
    }
  }

  /** Files that hold every write acknowledged before the call. */
  async snapshot(id: ShardId): Promise<FileSnapshot> {
    const shard = heldShard(this.store, id);
    return shard === undefined ? NO_FILES : snapshotFiles(shard);
  }

  /** One caller at a time may use a shard's staging. */
  staging(id: ShardId): Staging {
    return new Staging(this.store, id, join(this.incoming, String(id)));
  }

  async scrub(id: ShardId, pace: Pace): Promise<void> {
    const shard = heldShard(this.store, id);
    if (shard !== undefined) await scrubShard(this.store.context, shard, pace);
  }

  /** Removes the digests and staged files of the shards that are gone from this node. */
  async sweep(isDropped: (id: ShardId) => boolean): Promise<void> {
    const { disk } = this.store.context.host;
    for (const directory of [this.summaries.directory, this.incoming]) {
      if ((await disk.stat(directory)) === undefined) continue;
      for (const name of await disk.list(directory)) {
        const id = parseShardName(name.split('.')[0]);
        if (id !== undefined && isDropped(id)) await disk.remove(join(directory, name));
      }
    }
  }

  private walk({ keys }: View, pace: Pace): Walk {
    return new Walk(keys, pace, this.counts);
  }

  private lastTombstoneId(id: ShardId): number {
    return lastIdOf(this.store.context.catalog.tombstones(id));
  }
}
