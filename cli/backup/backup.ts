import { buffer } from 'node:stream/consumers';
import { type Catalog, catalog as catalogSchema, toJson } from '../../shared/backup/catalog.ts';
import { writeFileAtomically } from '../../shared/host/atomic-file.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import type { Invocation, Report } from '../ctl/command.ts';
import { printable } from '../ctl/table.ts';
import { VERSION } from '../package.ts';
import { type BackupWish, planCatalog, planContents, planShards } from './backup-plan.ts';
import { type Backup, BackupDirectory } from './directory.ts';
import { ShardDownload } from './download.ts';
import {
  BadFileError,
  decodeJson,
  describeUnreached,
  encodeManifest,
  filesOf,
  type Manifest,
  type ShardEntry,
  sha256Of,
  sizeOf,
  unreachedBy,
} from './manifest.ts';
import { Meter, say, stopwatch } from './output.ts';
import { forEachShard, patiently, retrying } from './requests.ts';
import { describeMiss } from './selection.ts';

export interface BackupOptions extends BackupWish {
  readonly from?: string;
  readonly estimate?: true;
  readonly keep?: number;
}

/** The backup exists once its manifest does, which is written last. Until then the directory's backups are as before. */
export function backUp(invocation: Invocation<unknown>, path: string, options: BackupOptions): Promise<Report> {
  const directory = new BackupDirectory(path);
  return directory.whileLocked(async () => {
    await directory.sweep();
    const stamp = await directory.nextStamp(Date.now());
    try {
      return await new BackupRun(invocation, directory, stamp, options).run();
    } catch (error) {
      await directory.sweep().catch(() => undefined);
      throw error;
    }
  });
}

class BackupRun {
  private readonly warnings: string[] = [];
  private readonly fetched: ShardEntry[] = [];
  private readonly meter: Meter;
  /** The latest metadata that any source had applied to its files. */
  private metadataIndex: number | undefined;

  constructor(
    private readonly invocation: Invocation<unknown>,
    private readonly directory: BackupDirectory,
    private readonly stamp: string,
    private readonly options: BackupOptions,
  ) {
    this.meter = new Meter(invocation, 'Transferred');
  }

  async run(): Promise<Report> {
    const { invocation, directory, options } = this;
    const elapsed = stopwatch();
    const start = await this.fetchCatalog();
    const miss = describeMiss(start.catalog.databases, options);
    if (miss !== undefined) throw new Error(miss);
    say(invocation, `Backing up meta data... Done. ${start.sizeBytes} bytes transferred`);
    const base = await this.findBase(start.catalog);
    await this.fetchShards(start.catalog, base);

    const end = await retrying(() => this.fetchCatalog());
    if (end.catalog.clusterId !== start.catalog.clusterId) throw new Error('the address now leads to another cluster');
    const manifest = await this.publish(planCatalog(start.catalog, end.catalog, options, base), base);
    const gaps = manifest.shards.flatMap(({ id, gap }) => (gap === undefined ? [] : `shard ${id}: ${gap}`));
    const lacks = [gaps.length > 0 && `acknowledged writes: ${gaps.join('; ')}`, describeUnreached(this.fetched)]
      .filter(Boolean)
      .join('; and ');
    // Older backups may be the only ones to hold what this one lacks.
    const removed = options.keep === undefined || lacks !== '' ? [] : await this.prune(options.keep, end.catalog);
    const bytes = start.sizeBytes + this.meter.bytes;
    return {
      json: {
        manifest: directory.pathOf(`${this.stamp}.manifest`),
        strategy: manifest.strategy,
        shards: manifest.shards.length,
        sizeBytes: sizeOf(filesOf(manifest)),
        transferredBytes: bytes,
        unreached: unreachedBy(this.fetched),
        gaps,
        removed,
        warnings: this.warnings,
      },
      text: `Backed up to ${printable(directory.path)} in ${elapsed()}, transferred ${bytes} bytes\n`,
      failure: lacks === '' ? undefined : `the backup can be restored, but lacks ${lacks}`,
    };
  }

  private async fetchCatalog(): Promise<{ catalog: Catalog; sizeBytes: number }> {
    const { client } = this.invocation;
    const bytes = await buffer(client.download('/backup/metadata', { index: this.metadataIndex }, patiently(client)));
    return { catalog: decodeJson("the cluster's metadata", bytes, catalogSchema), sizeBytes: bytes.length };
  }

  /** The backup to build on: the cluster's newest that can be read. Trouble must not stop an unattended job. */
  private async findBase({ clusterId }: Catalog): Promise<Backup | undefined> {
    if (this.options.strategy === 'full') return undefined;
    for (const name of await this.directory.manifestNames()) {
      try {
        const base = await this.directory.read(name);
        if (base.catalog.clusterId === clusterId) return base;
        this.warn(`${name} is a backup of another cluster, so this one does not build on it`);
      } catch (error) {
        if (!(error instanceof BadFileError)) throw error;
        this.warn(`${error.message}, so this backup does not build on it`);
      }
    }
    return undefined;
  }

  private async fetchShards(catalog: Catalog, base: Backup | undefined): Promise<void> {
    const { invocation, directory, stamp, options, meter } = this;
    const parts = { client: invocation.client, directory, stamp, from: options.from, onBytes: meter.add };
    const shards = planShards(catalog, options, base);
    if (options.estimate) {
      let totalBytes = 0;
      await forEachShard(shards, async (shard, signal) => {
        const bytes = await new ShardDownload(parts, shard).estimate(signal);
        totalBytes += bytes;
      });
      meter.totalBytes = totalBytes;
      say(invocation, `Estimated backup size: ${totalBytes} bytes in ${shards.length} shards`);
    }
    await forEachShard(shards, async (shard, signal) => {
      const elapsed = stopwatch();
      const download = new ShardDownload(parts, shard);
      const { entry, listing } = (await download.run(signal)) ?? {};
      if (entry === undefined || listing === undefined) return;
      this.fetched.push(entry);
      this.metadataIndex = Math.max(this.metadataIndex ?? 0, listing.metadataIndex);
      const what = `node ${listing.address}, db ${shard.database.name}, rp ${shard.policy.name}, shard ${shard.id}`;
      say(
        invocation,
        `Backing up ${what}... Done. Backed up in ${elapsed()}, ${download.transferredBytes} bytes transferred`,
      );
    });
  }

  private async publish(catalog: Catalog, base: Backup | undefined): Promise<Manifest> {
    const { directory, stamp, options } = this;
    const bytes = Buffer.from(`${toJson(catalog)}\n`);
    const meta = { name: `${stamp}.meta`, sizeBytes: bytes.length, checksum: sha256Of(bytes) };
    const contents = planContents(catalog, options, this.fetched, base);
    const manifest = { strategy: options.strategy, release: VERSION, meta, ...contents };
    // This also makes the names of the data files durable.
    await writeFileAtomically(systemDisk, directory.pathOf(meta.name), bytes);
    for (const file of filesOf(manifest)) await directory.checkSize(file);
    await writeFileAtomically(systemDisk, directory.pathOf(`${stamp}.manifest`), encodeManifest(manifest));

    const kept = new Set(manifest.shards);
    const ofDropped = this.fetched.filter((entry) => !kept.has(entry)).flatMap(({ files }) => files);
    for (const { name } of ofDropped) if (name.startsWith(stamp)) await systemDisk.remove(directory.pathOf(name));
    return manifest;
  }

  private async prune(keep: number, catalog: Catalog): Promise<string[]> {
    const removed = await this.directory.forget(keep, catalog);
    await this.directory.sweep();
    for (const name of removed) say(this.invocation, `Removed the backup ${name}`);
    return removed;
  }

  private warn(text: string): void {
    this.warnings.push(text);
    say(this.invocation, `Warning: ${text}`);
  }
}
