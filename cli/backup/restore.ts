import { basename, dirname } from 'node:path';
import { systemDisk } from '../../shared/host/system/disk.ts';
import { MILLISECOND } from '../../shared/time/duration.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Invocation, Report } from '../ctl/command.ts';
import { formatTable, printable } from '../ctl/table.ts';
import { type Backup, BackupDirectory } from './directory.ts';
import { sizeOf } from './manifest.ts';
import { Meter, say, stopwatch } from './output.ts';
import { forEachShard } from './requests.ts';
import { contentsOf, type PlannedRestore, type PlannedShard, planRestore, type RestoreWish } from './restore-plan.ts';
import { describeMiss } from './selection.ts';
import { Upload } from './upload.ts';

export interface RestoreOptions extends RestoreWish {
  readonly list?: true;
  readonly verify?: true;
}

/** `path` is a manifest, or a directory whose newest is meant. The cluster hears nothing until the backup is verified. */
export async function restoreFrom(
  invocation: Invocation<unknown>,
  path: string,
  options: RestoreOptions,
): Promise<Report> {
  const elapsed = stopwatch();
  const { directory, backup, isDirectory } = await openBackup(path);
  await requireSelection(directory, backup, options);
  const plan = planRestore(backup, options, BigInt(Date.now()) * MILLISECOND);
  if (options.list) return listBackup(directory, backup, plan);

  say(invocation, isDirectory ? `Using backup directory: ${path}` : `Using manifest: ${path}`);
  if (isDirectory) say(invocation, `Using meta backup: ${backup.manifest.meta.name}`);
  const sizeBytes = await verifyShards(invocation, directory, plan.shards);
  const { warnings } = plan;
  for (const warning of warnings) say(invocation, `Warning: ${warning}`);
  const manifest = directory.pathOf(backup.name);
  if (options.verify) {
    const text = `Verified ${printable(manifest)} in ${elapsed()}: ${plan.shards.length} shards, ${sizeBytes} bytes\n`;
    return { json: { manifest, shards: plan.shards.length, sizeBytes, warnings }, text };
  }
  if (options.metaOnlyOverwriteForce) {
    await invocation.confirm('Overwrite retention policies and continuous queries with those of the backup');
  }
  const meter = new Meter(invocation, 'Transferred', sizeBytes);
  const { shards, warnings: later } = await new Upload(invocation, directory, plan, meter).run();
  const databases = plan.request.databases.map(({ name }) => name);
  return {
    json: { manifest, databases, shards, transferredBytes: meter.bytes, warnings: [...warnings, ...later] },
    text: `Restored from ${printable(path)} in ${elapsed()}, transferred ${meter.bytes} bytes\n`,
  };
}

async function openBackup(path: string): Promise<{ directory: BackupDirectory; backup: Backup; isDirectory: boolean }> {
  const found = await systemDisk.stat(path);
  if (found === undefined) throw new Error(`${path} does not exist`);
  const { isDirectory } = found;
  const directory = new BackupDirectory(isDirectory ? path : dirname(path));
  const [name] = isDirectory ? await directory.manifestNames() : [basename(path)];
  if (name === undefined) throw new Error(`${path} holds no backup: it has no .manifest file`);
  return { directory, backup: await directory.read(name), isDirectory };
}

/** What was dropped by mistake is in no later backup, so the refusal says which is the last to have it. */
async function requireSelection(directory: BackupDirectory, backup: Backup, options: RestoreOptions): Promise<void> {
  const miss = describeMiss(contentsOf(backup), options);
  if (miss === undefined) return;
  for (const name of (await directory.manifestNames()).filter((other) => other < backup.name)) {
    const older = await directory.read(name).catch(() => undefined);
    if (older === undefined || describeMiss(contentsOf(older), options) !== undefined) continue;
    throw new Error(`${backup.name}: ${miss}; the last backup that has it is ${directory.pathOf(name)}`);
  }
  throw new Error(`${backup.name}: ${miss}`);
}

/** Gives their size. Sizes come first, so that a missing file is not found only after hours of reading. */
async function verifyShards(
  invocation: Invocation<unknown>,
  directory: BackupDirectory,
  shards: readonly PlannedShard[],
): Promise<number> {
  const files = shards.flatMap(({ entry }) => entry.files);
  for (const file of files) await directory.checkSize(file);
  const sizeBytes = sizeOf(files);
  const meter = new Meter(invocation, 'Verified', sizeBytes);
  await forEachShard(shards, async ({ entry }) => {
    for (const file of entry.files) await directory.verifyData(file, meter.add);
  });
  return sizeBytes;
}

function listBackup(directory: BackupDirectory, backup: Backup, plan: PlannedRestore): Report {
  const shards = plan.shards.map(({ id, database, policy, group, entry }) => ({
    id,
    database: database.name,
    retentionPolicy: policy.name,
    start: formatRfc3339(group.range.start),
    end: formatRfc3339(group.range.end),
    files: entry.files.length,
    sizeBytes: sizeOf(entry.files),
  }));
  const databases = plan.request.databases.map(({ name, policies, continuousQueries }) => ({
    name,
    retentionPolicies: policies.map((policy) => policy.name),
    continuousQueries: continuousQueries.map((query) => query.name),
  }));
  const users = backup.catalog.users.map(({ name }) => name);
  const manifest = directory.pathOf(backup.name);
  const { strategy } = backup.manifest;
  const text = [
    printable(`Manifest: ${manifest} (${strategy})`),
    `${printable(`Users: ${users.join(', ') || 'none'}`)}\n`,
    formatTable('Databases', [
      ['Name', 'Retention Policies', 'Continuous Queries'],
      ...databases.map((each) => [each.name, each.retentionPolicies.join(', '), each.continuousQueries.join(', ')]),
    ]),
    formatTable('Shards', [
      ['ID', 'Database', 'Retention Policy', 'Start', 'End', 'Files', 'Bytes'],
      ...shards.map((shard) => Object.values(shard).map(String)),
    ]),
  ].join('\n');
  return { json: { manifest, strategy, users, databases, shards, warnings: plan.warnings }, text };
}
