/** Backups and restores of a simulated cluster: the coordinator's and the nodes' own code, with the files in memory. */

import { planContents } from '../../../cli/backup/backup-plan.ts';
import type { Backup } from '../../../cli/backup/directory.ts';
import type { ShardEntry } from '../../../cli/backup/manifest.ts';
import { type PlannedShard, planRestore, type RestoreWish } from '../../../cli/backup/restore-plan.ts';
import { catalogOf } from '../../../coordinator/backup/catalog.ts';
import { fetchShard } from '../../../coordinator/backup/fetch.ts';
import { beginRestore, commitRestore, installShard, stagePiece } from '../../../coordinator/backup/restore.ts';
import type { Coordinator } from '../../../coordinator/coordinator.ts';
import { FileChecksum } from '../../../node/backup/file-checksum.ts';
import type { ShardListing } from '../../../shared/backup/api.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { allShards } from '../../../shared/metadata/lookup.ts';
import { ALL_TIME, type TimeRange } from '../../../shared/time/range.ts';
import type { SimulatedCluster } from '../../simulation/cluster.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { DATABASE } from '../../simulation/workload.ts';
import { NEVER } from '../replication/anti-entropy/support.ts';

export interface HeldBackup extends Backup {
  readonly files: Map<string, Uint8Array>;
  readonly listings: readonly ShardListing[];
}

export function checksumOf(bytes: Uint8Array): string {
  const checksum = new FileChecksum(bytes.length);
  checksum.add(bytes);
  return checksum.digest();
}

export function onCoordinator<T>(
  cluster: SimulatedCluster,
  work: (coordinator: Coordinator) => Promise<T>,
): Promise<T> {
  return cluster.coordinators[0].call(work);
}

export function takeBackup(cluster: SimulatedCluster, from?: NodeId, range: TimeRange = ALL_TIME): Promise<HeldBackup> {
  return onCoordinator(cluster, async (coordinator) => {
    const files = new Map<string, Uint8Array>();
    const listings: ShardListing[] = [];
    const entries: ShardEntry[] = [];
    for (const { shard } of allShards(coordinator.state)) {
      const chunks: Uint8Array[] = [];
      const order = { shard: shard.id, ranges: [range], known: [], failed: [], from };
      for await (const item of fetchShard(coordinator, order, NEVER)) {
        if (item instanceof Uint8Array) chunks.push(item);
        else if (item.kind === 'listing') listings.push(item.listing);
      }
      const listing = listings[listings.length - 1];
      let rest = Buffer.concat(chunks);
      const described = listing.files.map(({ id, sizeBytes }) => {
        const bytes = rest.subarray(0, sizeBytes);
        rest = rest.subarray(sizeBytes);
        files.set(id, bytes);
        return { name: id, source: id, sizeBytes, checksum: checksumOf(bytes) };
      });
      entries.push({ id: shard.id, node: listing.node, ranges: [range], files: described, gap: listing.gap });
    }
    const catalog = catalogOf(coordinator.state);
    const contents = planContents(catalog, { strategy: 'full', range }, entries, undefined);
    const meta = { name: 'meta', sizeBytes: 0, checksum: '' };
    return {
      name: 'manifest',
      catalog,
      manifest: { strategy: 'full', release: '', meta, ...contents },
      files,
      listings,
    };
  });
}

/** A restore that a test takes through step by step. */
export class SteppedRestore {
  private constructor(
    private readonly cluster: SimulatedCluster,
    private readonly backup: HeldBackup,
    readonly id: string,
    private readonly shards: ReadonlyMap<ShardId, PlannedShard>,
  ) {}

  /** By default it restores the database as `copy`. */
  static async begin(cluster: SimulatedCluster, backup: HeldBackup, wish: RestoreWish = {}): Promise<SteppedRestore> {
    const plan = planRestore(backup, { db: DATABASE, newdb: 'copy', ...wish }, 0n);
    const { id, shards } = await onCoordinator(cluster, (coordinator) => beginRestore(coordinator, plan.request));
    return new SteppedRestore(cluster, backup, id, new Map(shards.map((shard, at) => [shard.id, plan.shards[at]])));
  }

  async stage(): Promise<void> {
    for (const [shard, { entry }] of this.shards) {
      for (const [file, { name }] of entry.files.entries()) {
        const body = once(this.backup.files.get(name) ?? new Uint8Array());
        await onCoordinator(this.cluster, (each) =>
          stagePiece(each, this.id, { shard, file, position: 0 }, body, NEVER),
        );
      }
    }
  }

  async install(): Promise<void> {
    for (const [shard, { entry, deletes }] of this.shards) {
      await onCoordinator(this.cluster, async (coordinator) => {
        for await (const _ of installShard(coordinator, this.id, { ...entry, shard, deletes }, NEVER));
      });
    }
  }

  commit(): Promise<void> {
    return onCoordinator(this.cluster, (coordinator) => commitRestore(coordinator, this.id, NEVER));
  }

  async finish(): Promise<void> {
    await this.stage();
    await this.install();
    await this.commit();
  }
}

export async function restoreCopy(cluster: SimulatedCluster, backup: HeldBackup, wish?: RestoreWish): Promise<void> {
  await (await SteppedRestore.begin(cluster, backup, wish)).finish();
}

/** The points of `m`, as `seconds=value`. */
export async function pointsOf(node: SimulatedNode, database = 'copy'): Promise<string[]> {
  const { series } = await node.query(`SELECT v FROM "${database}"..m`);
  return series.flatMap(({ values = [] }) => values.map(([seconds, value]) => `${seconds}=${value}`));
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
