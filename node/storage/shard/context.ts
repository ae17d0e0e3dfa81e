import type { Supervisor } from '../../../shared/actor/supervisor.ts';
import type { Host } from '../../../shared/host/host.ts';
import type { Semaphore } from '../../../shared/semaphore.ts';
import type { Throttle } from '../compaction/throttle.ts';
import type { DamageRegister } from '../damage-register.ts';
import type { PageCache } from '../file/page-cache.ts';
import type { LogDirectory } from '../log/log-writer.ts';
import type { ChunkPool } from '../memory/chunks.ts';
import type { StorePaths } from '../paths.ts';
import type { DiskGuard } from '../pressure/disk-guard.ts';
import type { MemoryBudget } from '../pressure/memory-budget.ts';
import type { StorageSettings } from '../settings.ts';
import type { ShardCatalog } from '../store.ts';
import type { VersionLedger } from '../version-ledger.ts';

/** What the shards of one store share. */
export interface StoreContext {
  readonly host: Host;
  readonly settings: StorageSettings;
  readonly catalog: ShardCatalog;
  readonly paths: StorePaths;
  readonly supervisor: Supervisor;
  readonly pageCache: PageCache;
  readonly chunkPool: ChunkPool;
  readonly logDirectory: LogDirectory;
  readonly ledger: VersionLedger;
  readonly damage: DamageRegister;
  readonly memory: MemoryBudget;
  readonly diskGuard: DiskGuard;
  readonly throttle: Throttle;
  /** Each bounds how many shards do one thing at once, and so the files that are open for it. */
  readonly turns: Readonly<Record<'load' | 'commit' | 'flush' | 'census', Semaphore>>;
}
