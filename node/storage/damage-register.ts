import { basename, dirname, join } from 'node:path';
import type { Host } from '../../shared/host/host.ts';
import type { ShardId } from '../../shared/ids.ts';
import { Semaphore } from '../../shared/semaphore.ts';
import type { LogFile } from './log/log-writer.ts';
import { parseShardName, type StorePaths } from './paths.ts';
import type { Damage } from './store.ts';

/** Which shards have lost data, and the files that they lost it in. */
export class DamageRegister {
  readonly counts = { quarantinedFiles: 0 };
  readonly shards = new Set<ShardId>();
  private readonly listeners = new Set<(damage: Damage) => void>();
  private readonly inOrder = new Semaphore(1);

  constructor(
    private readonly host: Host,
    private readonly paths: StorePaths,
  ) {}

  async load(): Promise<void> {
    for (const name of await this.host.disk.list(this.paths.damageMarks)) {
      const shard = parseShardName(name);
      if (shard !== undefined) this.shards.add(shard);
    }
  }

  subscribe(listener: (damage: Damage) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Marks the shard at once, and resolves when the mark is durable. Only then may the evidence be moved away. */
  async report(damage: Damage): Promise<void> {
    const { disk, log } = this.host;
    this.shards.add(damage.shard);
    await this.inOrder.run(async () => {
      await (await disk.open(this.markOf(damage.shard), 'create')).close();
      await disk.syncDirectory(this.paths.damageMarks);
    });
    log.error({ shard_id: damage.shard, path: damage.path, reason: damage.reason }, 'Found a damaged file');
    for (const listener of this.listeners) listener(damage);
  }

  /** Reports a log once, however many faults it has. It stays in place until its sound batches are flushed. */
  async reportLog(shard: ShardId, log: LogFile, fault: { offset: number; reason: string }): Promise<void> {
    if (log.isDamaged) return;
    await this.report({ shard, path: log.path, reason: `at offset ${fault.offset}, ${fault.reason}` });
    log.isDamaged = true;
  }

  /** Moves a file to where nothing reads or removes it. `owner` starts its new name. */
  async quarantine(owner: ShardId | 'store', path: string): Promise<void> {
    const { disk, clock } = this.host;
    await disk.rename(path, join(this.paths.quarantine, `${owner}.${clock.wallMicros()}.${basename(path)}`));
    await disk.syncDirectory(this.paths.quarantine);
    await disk.syncDirectory(dirname(path));
    this.counts.quarantinedFiles++;
  }

  async clear(shard: ShardId): Promise<void> {
    if (!this.shards.delete(shard)) return;
    await this.inOrder.run(async () => {
      await this.host.disk.remove(this.markOf(shard));
      await this.host.disk.syncDirectory(this.paths.damageMarks);
    });
  }

  private markOf(shard: ShardId): string {
    return join(this.paths.damageMarks, String(shard));
  }
}
