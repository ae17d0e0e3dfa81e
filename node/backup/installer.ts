import { basename, join } from 'node:path';
import type { InstallRequest } from '../../shared/backup/api.ts';
import { findPendingShard, RESTORE_IS_OVER } from '../../shared/backup/pending.ts';
import type { StageRequest } from '../../shared/backup/protocol.ts';
import type { ShardId } from '../../shared/ids.ts';
import { isShardDropped } from '../../shared/metadata/lookup.ts';
import { DiskFullError } from '../storage/errors.ts';
import { parseShardName } from '../storage/paths.ts';
import { convertTask, RESTORED_VERSION } from './convert.ts';
import type { BackupParts } from './parts.ts';

/**
 * Builds the shards of a restore in `restoring/<shard>/`, and moves each into the store with one rename. The store
 * leaves a shard alone until metadata describes it, which the commit does, and removes it if the restore drops its id.
 */
export class Installer {
  private readonly root: string;
  /** One step at a time works on a shard's directory. */
  private readonly busy = new Map<ShardId, Promise<unknown>>();

  /** `onLeftovers` is called when there may be something for `sweep`. */
  constructor(
    private readonly parts: BackupParts,
    private readonly onLeftovers: () => void,
  ) {
    this.root = join(parts.store.context.paths.root, 'restoring');
  }

  /** The bytes are not synced: `install` checks them, and after a crash they are sent again. */
  async stage({ shard, file, position, bytes, metadataIndex }: StageRequest): Promise<undefined> {
    const { host, store } = this.parts;
    await this.workOn(shard, metadataIndex, async (directory) => {
      const { refusal } = store.context.diskGuard;
      if (refusal !== undefined) throw new DiskFullError(refusal);
      if (position === 0) await host.disk.makeDirectory(directory);
      const handle = await host.disk.open(join(directory, `${file}`), position === 0 ? 'create' : 'update');
      await handle.write([bytes], position).finally(() => handle.close());
    });
  }

  /** Repeating it is harmless. */
  async install(request: InstallRequest & { metadataIndex: number }, signal: AbortSignal): Promise<undefined> {
    const { host, store, metadata } = this.parts;
    const { shard, metadataIndex } = request;
    await this.workOn(shard, metadataIndex, async (directory) => {
      try {
        if (!store.table.holds(shard)) await this.moveIn(shard, await this.convert(request, directory, signal));
        await host.disk.syncDirectory(store.context.paths.shards);
      } finally {
        await host.disk.remove(directory);
        // A drop that came meanwhile found nothing to remove.
        if (isShardDropped(metadata.state, shard)) await store.drop(shard);
      }
    });
  }

  /** Removes what was staged for restores that are over. */
  async sweep(): Promise<void> {
    const { host, metadata } = this.parts;
    if ((await host.disk.stat(this.root)) === undefined) return;
    for (const name of await host.disk.list(this.root)) {
      const shard = parseShardName(name);
      if (shard === undefined || this.busy.has(shard) || findPendingShard(metadata.state, shard)) continue;
      await host.disk.remove(join(this.root, name));
    }
  }

  async idle(): Promise<void> {
    await Promise.allSettled(this.busy.values());
  }

  private async workOn(shard: ShardId, index: number, work: (directory: string) => Promise<void>): Promise<void> {
    const { metadata } = this.parts;
    await metadata.catchUp(index);
    while (this.busy.has(shard)) await this.busy.get(shard)?.catch(() => undefined);
    if (!findPendingShard(metadata.state, shard)?.owners.includes(metadata.nodeId)) throw new Error(RESTORE_IS_OVER);
    const working = work(join(this.root, `${shard}`)).finally(() => {
      this.busy.delete(shard);
      if (!findPendingShard(metadata.state, shard)) this.onLeftovers();
    });
    this.busy.set(shard, working);
    await working;
  }

  /** Gives the directory of the shard's new data files. */
  private async convert(request: InstallRequest, directory: string, signal: AbortSignal): Promise<string> {
    const { disk, workers } = this.parts.host;
    const { paths, settings } = this.parts.store.context;
    const { shard, files, deletes, ranges } = request;
    const output = join(directory, 'shard');
    await disk.remove(output);
    await disk.makeDirectory(output);
    const inputs = files.map((file, index) => ({ ...file, path: join(directory, `${index}`) }));
    const order = { inputs, deletes, ranges, output, pointsPerBlock: settings['aggressive-points-per-block'] };
    const written = await workers.run(convertTask, order, { signal });
    for (const [index, path] of written.entries()) {
      await disk.rename(path, join(output, basename(paths.dataFile(shard, { first: index + 1, last: index + 1 }))));
    }
    await disk.syncDirectory(output);
    return output;
  }

  private async moveIn(shard: ShardId, directory: string): Promise<void> {
    const { table, context } = this.parts.store;
    context.ledger.observe(RESTORED_VERSION);
    await context.ledger.save();
    await context.host.disk.rename(directory, context.paths.shard(shard));
    table.unknown.set(shard, new Set());
  }
}
