import type { Actor } from '../../../shared/actor/actor.ts';
import { isSystemError } from '../../../shared/errors.ts';
import { lastIdOf } from '../../../shared/tombstone.ts';
import { confirmDamage } from '../file/confirm-damage.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import type { Write } from './commit.ts';
import type { StoreContext } from './context.ts';
import { loadContents } from './load.ts';
import { OpenShard, type ShardRecord } from './open-shard.ts';

/** `refresh` only waits for the shard to be loaded and up to date, which every message does first. */
export type ShardMessage = Write | 'freeze' | 'refresh';

/** Encoded bytes. It also bounds one commit. */
const MAILBOX_BYTES = 2 << 20;
const MESSAGE_OVERHEAD_BYTES = 1024;

export interface ShardEvents {
  /** Its memory has changed, or there is a frozen memtable to flush. */
  changed(): void;
  /** Called with what was open, once it has closed. */
  closed(open: OpenShard): void;
}

/** Owns an open shard, and takes its writes in groups. After damage or a fault it loads the shard from disk again. */
export class ShardActor {
  /** Undefined while it loads. */
  open: OpenShard | undefined;
  /** Messages that have not been answered. */
  pending = 0;
  private readonly actor: Actor<ShardMessage>;
  private mustReload = false;
  private tombstonesMayHaveChanged = false;

  /** `damaged` holds, by path, the damage that the next load must see to. */
  constructor(
    private readonly context: StoreContext,
    private readonly record: ShardRecord,
    private readonly damaged: Map<string, DamagedFileError>,
    private readonly events: ShardEvents,
  ) {
    this.actor = context.supervisor.spawn<ShardMessage>({
      kind: 'shard',
      id: record.id,
      capacity: MAILBOX_BYTES,
      weigh: (message) => MESSAGE_OVERHEAD_BYTES + (typeof message === 'string' ? 0 : message.encoded.length),
      // A disk that fails a commit leaves what is in memory sound.
      isRefusal: (error) => this.open !== undefined && !this.mustReload && isSystemError(error),
      start: async () => {
        await this.load();
        return { receiveAll: (messages) => this.receive(messages), stop: () => this.unload() };
      },
    });
  }

  /** The shard, if it can be read as it is. */
  get current(): OpenShard | undefined {
    const { open } = this;
    if (open === undefined || this.mustReload) return undefined;
    if (!this.tombstonesMayHaveChanged) return open;
    if (lastIdOf(this.context.catalog.tombstones(this.record.id)) > open.settledThrough) return undefined;
    this.tombstonesMayHaveChanged = false;
    return open;
  }

  noteTombstones(): void {
    this.tombstonesMayHaveChanged = true;
  }

  /** The next message finds the shard loaded afresh. */
  distrust(): void {
    this.mustReload = true;
  }

  async ask(message: ShardMessage): Promise<void> {
    this.pending++;
    try {
      await this.actor.ask(message);
    } finally {
      this.pending--;
    }
  }

  stop(): Promise<void> {
    return this.actor.stop();
  }

  private async receive(messages: readonly ShardMessage[]): Promise<void> {
    const open = this.current ?? (await this.refresh());
    const writes = messages.filter((message) => typeof message !== 'string');
    if (writes.length > 0) await open.commit(writes);
    if (messages.includes('freeze') || open.isRipe) await open.freeze();
    this.events.changed();
  }

  private async refresh(): Promise<OpenShard> {
    for (;;) {
      try {
        if (this.mustReload || this.open === undefined) await this.load();
        else await this.open.applyTombstones();
      } catch (error) {
        this.mustReload = true;
        if (!(error instanceof DamagedFileError)) throw error;
        this.damaged.set(error.path, error);
      }
      const { current } = this;
      if (current !== undefined) return current;
    }
  }

  private async load(): Promise<void> {
    const { context, record } = this;
    await this.unload();
    while (this.open === undefined) {
      this.mustReload = false;
      await this.quarantineDamaged();
      try {
        const contents = await context.turns.load.run(() => loadContents(context, record.id, record.logs));
        this.open = new OpenShard(context, record, contents);
      } catch (error) {
        if (!(error instanceof DamagedFileError)) throw error;
        this.damaged.set(error.path, error);
      }
    }
    this.events.changed();
  }

  private async unload(): Promise<void> {
    const { open } = this;
    if (open === undefined) return;
    this.open = undefined;
    await open.close();
    this.events.closed(open);
  }

  private async quarantineDamaged(): Promise<void> {
    const { damage, host } = this.context;
    for (const [path, found] of this.damaged) {
      if (await confirmDamage(host.disk, found)) {
        await damage.report({ shard: this.record.id, path, reason: found.reason });
        await damage.quarantine(this.record.id, path);
        this.record.census.noteRemoval();
      }
      this.damaged.delete(path);
    }
  }
}
