import { join } from 'node:path';
import { Supervisor } from '../../shared/actor/supervisor.ts';
import { FormatError } from '../../shared/bytes/format-error.ts';
import { readFileIfPresent } from '../../shared/host/atomic-file.ts';
import type { Host } from '../../shared/host/host.ts';
import type { ShardId } from '../../shared/ids.ts';
import { Semaphore } from '../../shared/semaphore.ts';
import { Throttle } from './compaction/throttle.ts';
import { DamageRegister } from './damage-register.ts';
import { DamagedFileError } from './file/damaged-file-error.ts';
import { openFile } from './file/data-file.ts';
import { PageCache } from './file/page-cache.ts';
import { LocalStore } from './local-store.ts';
import { LogDirectory, type LogFile } from './log/log-writer.ts';
import { scanLog } from './log/scan.ts';
import { ChunkPool } from './memory/chunks.ts';
import { parseLogName, parseShardName, StorePaths } from './paths.ts';
import { DiskGuard, isOutOfSpace } from './pressure/disk-guard.ts';
import { MemoryBudget } from './pressure/memory-budget.ts';
import type { StorageSettings } from './settings.ts';
import type { StoreContext } from './shard/context.ts';
import { listShard } from './shard/listing.ts';
import { ShardTable } from './shard-table.ts';
import type { StoreOptions } from './store.ts';
import { VersionLedger } from './version-ledger.ts';

/**
 * Opens or creates a store. It lists the shards and opens none, so it is quick however many there are.
 * A directory of another format is refused with a `FormatError`, untouched.
 */
export async function openStore(host: Host, settings: StorageSettings, options: StoreOptions): Promise<LocalStore> {
  const context = createContext(host, settings, options);
  try {
    const table = new ShardTable(context, await recover(context));
    return new LocalStore(context, table, options.evict);
  } catch (error) {
    await context.supervisor.stop();
    throw error;
  }
}

function createContext(host: Host, settings: StorageSettings, { directory, catalog }: StoreOptions): StoreContext {
  const paths = new StorePaths(directory);
  return {
    host,
    settings,
    catalog,
    paths,
    supervisor: new Supervisor(host),
    pageCache: new PageCache(settings['block-cache-size']),
    chunkPool: new ChunkPool(settings['cache-max-memory-size'] || 8 * settings['cache-snapshot-memory-size']),
    logDirectory: new LogDirectory(host.disk, paths, Math.floor(settings['max-open-files'] / 4)),
    ledger: new VersionLedger(host.disk, paths.state),
    damage: new DamageRegister(host, paths),
    memory: new MemoryBudget(host.clock, settings),
    diskGuard: new DiskGuard(host, directory, settings['max-disk-usage']),
    throttle: new Throttle(host.clock, settings['compact-throughput'], settings['compact-throughput-burst']),
    turns: { load: new Semaphore(16), commit: new Semaphore(64), flush: new Semaphore(8), census: new Semaphore(4) },
  };
}

/** Returns the shards on disk, each with its logs. */
async function recover(context: StoreContext): Promise<Map<ShardId, Set<LogFile>>> {
  const { host, paths, ledger, damage, diskGuard } = context;
  const state = await restoreState(context);
  for (const path of [paths.shards, paths.logs, paths.damageMarks, paths.quarantine])
    await host.disk.makeDirectory(path);
  if (state === 'damaged') await damage.quarantine('store', paths.state);
  await damage.load();
  // A damaged shard may have no file left, and must still be listed to be repaired or dropped.
  const shards = new Map([...damage.shards].map((id) => [id, new Set<LogFile>()]));
  for (const name of await host.disk.list(paths.shards)) {
    const id = parseShardName(name);
    if (id !== undefined) shards.set(id, new Set());
  }
  if (state !== 'sound') for (const id of shards.keys()) await observeDataFiles(context, id);
  await findLogs(context, shards);
  // A node with a full disk must still start, to answer queries and to drop data.
  await ledger.save().catch((error) => (isOutOfSpace(error) ? undefined : Promise.reject(error)));
  await diskGuard.check();
  return shards;
}

async function restoreState({ host, paths, ledger }: StoreContext): Promise<'sound' | 'missing' | 'damaged'> {
  const bytes = await readFileIfPresent(host.disk, paths.state);
  if (bytes === undefined) return 'missing';
  try {
    ledger.restore(bytes);
    return 'sound';
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    if (error.code === 'version') throw new FormatError('version', `${paths.root}: ${error.message}`);
    host.log.warn({ path: paths.state, error }, 'Rebuilding a damaged state file');
    return 'damaged';
  }
}

async function observeDataFiles({ host, paths, pageCache, ledger }: StoreContext, id: ShardId): Promise<void> {
  for (const { path } of (await listShard(host.disk, paths.shard(id))).files) {
    try {
      const { pages, footer } = await openFile(host.disk, path, pageCache);
      ledger.observe(footer.facts.highestVersion);
      await pages.close();
    } catch (error) {
      // It is quarantined when its shard opens.
      if (!(error instanceof DamagedFileError)) throw error;
    }
  }
}

async function findLogs(context: StoreContext, shards: Map<ShardId, Set<LogFile>>): Promise<void> {
  const { host, paths, logDirectory, turns } = context;
  const found = (await host.disk.list(paths.logs)).flatMap((name) => {
    const parsed = parseLogName(name);
    return parsed === undefined
      ? []
      : { ...parsed, log: { path: join(paths.logs, name), sizeBytes: 0, isDamaged: false } };
  });
  for (const { shard, sequence, log } of found.sort((a, b) => a.sequence - b.sequence)) {
    shards.set(shard, (shards.get(shard) ?? new Set<LogFile>()).add(log));
    logDirectory.nextSequence = sequence + 1;
  }
  await Promise.all(found.map(({ shard, log }) => turns.load.run(() => inspectLog(context, shard, log))));
}

/** Learns a log's versions, and any damage, before the node takes a write or answers a query. */
async function inspectLog(context: StoreContext, shard: ShardId, log: LogFile): Promise<void> {
  const bytes = await context.host.disk.readFile(log.path);
  log.sizeBytes = bytes.length;
  for (const entry of scanLog(bytes)) {
    if (entry.kind === 'commit') context.ledger.observe(entry.highestVersion);
    if (entry.kind === 'damaged') await context.damage.reportLog(shard, log, entry);
  }
}
