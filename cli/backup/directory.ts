import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { checkFile } from '../../node/backup/file-checksum.ts';
import { type Catalog, catalog, shardsIn } from '../../shared/backup/catalog.ts';
import { FormatError } from '../../shared/bytes/format-error.ts';
import { tryLock } from '../../shared/data-directory/lock.ts';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { TEMPORARY_SUFFIX } from '../../shared/host/atomic-file.ts';
import { systemDisk } from '../../shared/host/system/disk.ts';
import { covers, type TimeRange } from '../../shared/time/range.ts';
import {
  type BackupFile,
  BadFileError,
  decodeJson,
  decodeManifest,
  FILE_NAME,
  filesOf,
  type Manifest,
  type ShardEntry,
  sha256Of,
} from './manifest.ts';

const MANIFEST_SUFFIX = '.manifest';
const LOCK_NAME = '.lock';

export interface Backup {
  /** Of its manifest. */
  readonly name: string;
  readonly manifest: Manifest;
  readonly catalog: Catalog;
}

/** A directory of backups. Whatever finds fault with one of their files throws a `BadFileError`. */
export class BackupDirectory {
  constructor(readonly path: string) {}

  pathOf(name: string): string {
    return join(this.path, name);
  }

  /** From newest to oldest. */
  async manifestNames(): Promise<string[]> {
    const names = await systemDisk.list(this.path);
    return names.filter((name) => FILE_NAME.test(name) && name.endsWith(MANIFEST_SUFFIX)).reverse();
  }

  /** Verifies the manifest and the metadata, and no data file. */
  async read(name: string): Promise<Backup> {
    const manifest = await this.readManifest(name);
    await this.checkSize(manifest.meta);
    const path = this.pathOf(manifest.meta.name);
    const bytes = await readNamed(path);
    if (sha256Of(bytes) !== manifest.meta.checksum) throw new BadFileError(path, 'it fails its checksum');
    return { name, manifest, catalog: decodeJson(path, bytes, catalog) };
  }

  async checkSize({ name, sizeBytes }: BackupFile): Promise<void> {
    const path = this.pathOf(name);
    const found = await systemDisk.stat(path);
    if (found === undefined) throw new BadFileError(path, 'it is missing');
    if (found.sizeBytes === sizeBytes) return;
    throw new BadFileError(path, `it has ${found.sizeBytes} bytes, and should have ${sizeBytes}`);
  }

  async verifyData({ name, checksum }: BackupFile, onBytes: (count: number) => void): Promise<void> {
    const path = this.pathOf(name);
    await checkFile(systemDisk, path, checksum, onBytes).catch((error) => {
      throw error instanceof FormatError ? new BadFileError(path, error.message) : unreadable(path, error);
    });
  }

  /** Runs `work` unless another backup is using the directory. The kernel ends the lock of one that was killed. */
  async whileLocked<T>(work: () => Promise<T>): Promise<T> {
    const found = await systemDisk.stat(this.path);
    if (found === undefined) throw new Error(`${this.path} does not exist; create the directory first`);
    if (!found.isDirectory) throw new Error(`${this.path} is not a directory`);
    const path = this.pathOf(LOCK_NAME);
    const unlock = await tryLock(path);
    try {
      // A lock on a file that its last holder has just removed excludes nobody.
      if (unlock === undefined || !existsSync(path)) throw new Error(`another backup is writing to ${this.path}`);
      return await work().finally(() => systemDisk.remove(path));
    } finally {
      unlock?.();
    }
  }

  /** Later than that of every backup here, so that names sort in the order of the backups whatever the clock does. */
  async nextStamp(nowMs: number): Promise<string> {
    const [newest = ''] = await this.manifestNames();
    const newestMs = Date.parse(newest.replace(/^(....)(..)(..)T(..)(..)(..)Z.*/, '$1-$2-$3T$4:$5:$6Z')) || 0;
    return new Date(Math.max(nowMs, newestMs + 1000)).toISOString().replace(/[-:]|\.\d+/g, '');
  }

  /**
   * Removes the cluster's manifests that are among neither its newest `keep` nor its newest `keep` complete ones, and
   * gives their names. `sweep` removes their files. Those of another cluster stay, since it may be the lost one that
   * this is to be restored from. So does one that has part of a shard in `present` which no newer one has, as after a
   * narrow full backup.
   */
  async forget(keep: number, present: Catalog): Promise<string[]> {
    const covered = new Map(shardsIn(present).map(({ id }): [number, TimeRange[]] => [id, []]));
    const isNeeded = ({ id, ranges }: ShardEntry): boolean =>
      ranges.some((range) => covered.get(id)?.every((held) => !covers(held, range)));
    const old: string[] = [];
    let [count, completeCount] = [0, 0];
    for (const name of await this.manifestNames()) {
      // One that cannot be read may be another program's, or a later release's.
      const backup = await this.read(name).catch(() => undefined);
      if (backup?.catalog.clusterId !== present.clusterId) continue;
      const needed = backup.manifest.shards.filter(isNeeded);
      const isRecent = ++count <= keep;
      const isRecentComplete = backup.manifest.shards.every(isComplete) && ++completeCount <= keep;
      if (!isRecent && !isRecentComplete && needed.length === 0) old.push(name);
      for (const { id, ranges } of needed.filter(isComplete)) covered.get(id)?.push(...ranges);
    }
    for (const name of old) await systemDisk.remove(this.pathOf(name));
    await systemDisk.syncDirectory(this.path);
    return old;
  }

  /** Removes the files that no manifest needs. If one cannot be read, whatever it may need stays. */
  async sweep(): Promise<void> {
    const manifests = await this.manifestNames();
    const stamps = new Set(manifests.map(stampOf));
    const names = await systemDisk.list(this.path);
    const orphans = new Set(names.filter((name) => stampOf(name) !== '' && !stamps.has(stampOf(name))));
    for (const name of manifests) {
      // A backup needs only files that are no newer than itself.
      const older = [...orphans].filter((orphan) => orphan < name);
      if (older.length === 0) break;
      const manifest = await this.readManifest(name).catch(() => undefined);
      for (const needed of manifest ? filesOf(manifest).map((file) => file.name) : older) orphans.delete(needed);
    }
    for (const name of orphans) await systemDisk.remove(this.pathOf(name));
  }

  private async readManifest(name: string): Promise<Manifest> {
    const path = this.pathOf(name);
    return decodeManifest(path, await readNamed(path));
  }
}

/** Whether it is known to hold every write that was acknowledged before it was fetched. */
function isComplete({ gap, unreached = [] }: ShardEntry): boolean {
  return gap === undefined && unreached.length === 0;
}

/** Empty for a file that is not a backup's. */
function stampOf(name: string): string {
  const finished = name.endsWith(TEMPORARY_SUFFIX) ? name.slice(0, -TEMPORARY_SUFFIX.length) : name;
  return FILE_NAME.exec(finished)?.groups?.stamp ?? '';
}

function readNamed(path: string): Promise<Buffer> {
  return systemDisk.readFile(path).then(
    (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    (error) => Promise.reject(unreadable(path, error)),
  );
}

function unreadable(path: string, error: unknown): BadFileError {
  return new BadFileError(path, `it cannot be read: ${codeOf(error) ?? messageOf(error)}`);
}
