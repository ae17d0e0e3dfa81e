import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { File } from '../../../shared/host/disk.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { higherVersion, type Version } from '../../../shared/version.ts';
import { DiskFullError, UnknownShardError } from '../errors.ts';
import { openFile } from '../file/data-file.ts';
import { PageCache } from '../file/page-cache.ts';
import type { LocalStore } from '../local-store.ts';
import { listShard } from '../shard/listing.ts';
import { CHUNK_BYTES, type FileEntry } from './file-snapshot.ts';

/** Where data files that are meant for one shard gather. They survive a restart, and nothing reads them until `install`. */
export class Staging {
  constructor(
    private readonly store: LocalStore,
    private readonly shard: ShardId,
    private readonly directory: string,
  ) {}

  /** How many bytes of each file have arrived, by id. */
  async received(): Promise<Map<string, number>> {
    const { disk } = this.store.context.host;
    const sizes = new Map<string, number>();
    await disk.makeDirectory(this.directory);
    for (const id of await disk.list(this.directory)) {
      sizes.set(id, (await disk.stat(join(this.directory, id)))?.sizeBytes ?? 0);
    }
    return sizes;
  }

  async keepOnly(files: readonly FileEntry[]): Promise<void> {
    for (const id of (await this.received()).keys()) {
      if (!files.some((file) => file.id === id)) await this.store.context.host.disk.remove(join(this.directory, id));
    }
  }

  /** Rejects with a `DiskFullError` rather than take the disk past its watermark. */
  async write(id: string, position: number, bytes: Uint8Array): Promise<void> {
    const { refusal } = this.store.context.diskGuard;
    if (refusal !== undefined) throw new DiskFullError(refusal);
    await this.using(id, position === 0 ? 'create' : 'update', (file) => file.write([bytes], position));
  }

  /** Makes a file durable. Unless it has this SHA-256, it is removed and the call rejects with a `FormatError`. */
  async seal(id: string, sha256: string): Promise<void> {
    const found = await this.using(id, 'update', async (file) => {
      await file.sync();
      return checksumOf(file);
    });
    if (found === sha256) return;
    await this.store.context.host.disk.remove(this.pathOf(id));
    throw new FormatError('checksum', `the copy of file ${id} of shard ${this.shard} fails its checksum`);
  }

  /**
   * Adds sealed files, oldest first, to whatever the shard holds: versions settle any overlap, so a crash that lets only
   * some of them in does no harm. They must come from this cluster, whose deletes they name. Writes wait meanwhile.
   * Resolves with their highest version.
   */
  async install(files: readonly FileEntry[]): Promise<Version | undefined> {
    const { ledger } = this.store.context;
    let highest: Version | undefined;
    for (const { id } of files) highest = higherVersion(highest, await this.highestVersionIn(id));
    if (highest !== undefined) {
      ledger.observe(highest);
      await ledger.save();
      await this.moveIn(files);
    }
    await this.discard();
    return highest;
  }

  discard(): Promise<void> {
    return this.store.context.host.disk.remove(this.directory);
  }

  private async moveIn(files: readonly FileEntry[]): Promise<void> {
    const { host, paths } = this.store.context;
    const shard = this.store.table.obtain(this.shard);
    if (shard === undefined) throw new UnknownShardError(this.shard);
    const directory = paths.shard(this.shard);
    // Opening it again replays its logs while writes wait.
    await shard.flush();
    await shard.whileClosed(async () => {
      await host.disk.makeDirectory(directory);
      let generation = (await listShard(host.disk, directory)).files.at(-1)?.generations.last ?? 0;
      for (const { id } of files) {
        generation++;
        await host.disk.rename(this.pathOf(id), paths.dataFile(this.shard, { first: generation, last: generation }));
      }
      await host.disk.syncDirectory(directory);
      await host.disk.syncDirectory(this.directory);
    });
    await shard.whenOpen(() => undefined);
  }

  /** Also refuses a file in a format that this release cannot read. */
  private async highestVersionIn(id: string): Promise<Version> {
    const { pages, footer } = await openFile(this.store.context.host.disk, this.pathOf(id), new PageCache(0));
    await pages.close();
    return footer.facts.highestVersion;
  }

  private async using<T>(id: string, mode: 'create' | 'update', use: (file: File) => Promise<T>): Promise<T> {
    const file = await this.store.context.host.disk.open(this.pathOf(id), mode);
    try {
      return await use(file);
    } finally {
      await file.close();
    }
  }

  private pathOf(id: string): string {
    if (!/^[0-9a-f]{1,64}$/.test(id)) throw new FormatError('malformed', `${JSON.stringify(id)} is not a file id`);
    return join(this.directory, id);
  }
}

async function checksumOf(file: File): Promise<string> {
  const hash = createHash('sha256');
  const sizeBytes = await file.size();
  const buffer = new Uint8Array(Math.min(CHUNK_BYTES, sizeBytes));
  for (let position = 0; position < sizeBytes; position += buffer.length) {
    hash.update(buffer.subarray(0, await file.read(buffer, position)));
  }
  return hash.digest('hex');
}
