import { dirname } from 'node:path';
import type { Actor } from '../../../shared/actor/actor.ts';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { readFileIfPresent, writeFileAtomically } from '../../../shared/host/atomic-file.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { MetadataUnavailableError } from '../../../shared/metadata/errors.ts';
import { allShards, locateShard, needsRepair } from '../../../shared/metadata/lookup.ts';
import type { Context } from '../context.ts';
import { type Replica, replicaKey } from '../ownership.ts';
import { untilAborted } from '../until-aborted.ts';
import { Wakeup } from '../wakeup.ts';
import { decodeMarks, encodeMarks, type UnsentMark } from './unsent-marks-file.ts';

/** The least time between proposals, so that a replica that misses every write does not flood the log. */
const PROPOSAL_INTERVAL_MS = 1000;
const MAX_SHARDS_IN_PROPOSAL = 10_000;
const MAILBOX_CAPACITY = 1024;

interface Entry extends UnsentMark {
  /** Counts the times that the mark was raised. One raised during its proposal must be proposed again. */
  raised: number;
  isSaved: boolean;
}

/** One of this node's copies that must be mended from the other owners. */
export interface RepairNeed {
  readonly shard: ShardId;
  readonly reason: string;
  /** The metadata index when the need was listed. */
  readonly index: number;
}

/**
 * Records which replicas lack data that no hint will bring. Marks live in metadata. Until they get there, which takes a
 * coordinator, they are kept in a file on the node that raised them; at most one for each replica.
 */
export class RepairMarks {
  private readonly unsent = new Map<string, Entry>();
  private readonly saver: Actor<void>;
  private readonly wakeup: Wakeup;

  constructor(
    private readonly context: Context,
    private readonly path: string,
    /** Called when a replica gains or loses a mark that is not in metadata. */
    private readonly onUnsentChange: (replica: Replica, isMarked: boolean) => void,
  ) {
    this.wakeup = new Wakeup(context.host.clock);
    this.saver = context.supervisor.spawn<void>({
      kind: 'repair-marks',
      capacity: MAILBOX_CAPACITY,
      start: () => ({ receiveAll: () => this.save() }),
      isRefusal: () => true,
    });
  }

  /** Returns the function that stops watching the store for damage. */
  async start(): Promise<() => void> {
    const { store, metadata, supervisor } = this.context;
    for (const mark of await this.load()) this.raise(mark, mark.reason);
    const markDamaged = (shard: ShardId): void => this.addSoon({ node: metadata.nodeId, shard }, 'damaged file');
    for (const shard of store.shards()) if (store.isDamaged(shard)) markDamaged(shard);
    supervisor.run('repair-mark-sender', (signal) => this.keepProposing(signal));
    return store.onDamage(({ shard }) => markDamaged(shard));
  }

  /** Resolves once the mark would survive a crash: on this node's disk or, if that fails, in metadata. */
  async add(replica: Replica, reason: string): Promise<void> {
    if (this.raise(replica, reason).isSaved) return;
    try {
      await this.saver.ask();
    } catch {
      await this.propose(replica.node, [replica.shard], reason);
    }
  }

  /** As `add`, for a caller that has nothing to hold back until then. */
  addSoon(replica: Replica, reason: string): void {
    if (!this.raise(replica, reason).isSaved) this.saver.tell();
  }

  /** Whether this node has raised a mark for the replica that may not be in metadata yet. */
  isUnsent(replica: Replica): boolean {
    return this.unsent.has(replicaKey(replica));
  }

  /** This node's marked copies. List them before starting to repair one, and pass the same need to `clear`. */
  needs(): RepairNeed[] {
    const { state, nodeId } = this.context.metadata;
    return allShards(state).flatMap(({ shard }) =>
      shard.repairs
        .filter((mark) => mark.node === nodeId)
        .map(({ reason }) => ({ shard: shard.id, reason, index: state.index })),
    );
  }

  /** Says that the copy now holds all that the other owners held when `need` was listed. A later mark stays. */
  async clear({ shard, index }: RepairNeed): Promise<void> {
    const { metadata, store } = this.context;
    await metadata.propose({ kind: 'clearRepairMarks', node: metadata.nodeId, shards: [shard], throughIndex: index });
    const replica = { node: metadata.nodeId, shard };
    if (!this.isInMetadata(replica) && !this.unsent.has(replicaKey(replica))) await store.markRepaired(shard);
  }

  private raise({ node, shard }: Replica, reason: string): Entry {
    const key = replicaKey({ node, shard });
    let entry = this.unsent.get(key);
    if (entry === undefined) {
      entry = { node, shard, reason, raised: 0, isSaved: false };
      this.unsent.set(key, entry);
      this.onUnsentChange(entry, true);
      if (!this.isInMetadata(entry)) {
        this.context.host.log.warn({ node_id: node, shard_id: shard, reason }, 'Replica marked for repair');
      }
    }
    entry.raised++;
    this.wakeup.wake();
    return entry;
  }

  private isInMetadata({ node, shard }: Replica): boolean {
    const location = locateShard(this.context.metadata.state, shard);
    return location !== undefined && needsRepair(location.shard, node);
  }

  private async keepProposing(signal: AbortSignal): Promise<void> {
    for (;;) {
      if (this.unsent.size === 0) await this.wakeup.wait(Number.POSITIVE_INFINITY, signal);
      try {
        await untilAborted(this.proposeUnsent(), signal);
      } catch (error) {
        if (!(error instanceof MetadataUnavailableError)) throw error;
      }
      await this.context.host.clock.sleep(PROPOSAL_INTERVAL_MS, signal);
    }
  }

  private async proposeUnsent(): Promise<void> {
    const { liveness } = this.context.metadata;
    const groups = new Map<string, Entry[]>();
    for (const entry of this.unsent.values()) {
      // Renewing a mark matters only to a repair under way, and a node that is down has none.
      if (!liveness.isUp(entry.node) && this.isInMetadata(entry)) continue;
      const key = `${entry.node} ${entry.reason}`;
      const group = groups.get(key) ?? [];
      if (group.length < MAX_SHARDS_IN_PROPOSAL) group.push(entry);
      groups.set(key, group);
    }
    for (const group of groups.values()) {
      const raisedBefore = group.map((entry) => entry.raised);
      const shards = group.map((entry) => entry.shard);
      await this.propose(group[0].node, shards, group[0].reason);
      for (const entry of group.filter(({ raised }, index) => raised === raisedBefore[index])) {
        this.unsent.delete(replicaKey(entry));
        this.onUnsentChange(entry, false);
      }
      this.saver.tell();
    }
  }

  private propose(node: NodeId, shards: readonly ShardId[], reason: string): Promise<void> {
    return this.context.metadata.propose({ kind: 'markForRepair', node, shards, reason });
  }

  private async save(): Promise<void> {
    const entries = [...this.unsent.values()];
    await writeFileAtomically(this.context.host.disk, this.path, encodeMarks(entries));
    for (const entry of entries) entry.isSaved = true;
  }

  private async load(): Promise<UnsentMark[]> {
    const { host, metadata } = this.context;
    await host.disk.makeDirectory(dirname(this.path));
    const bytes = await readFileIfPresent(host.disk, this.path);
    try {
      return bytes === undefined ? [] : decodeMarks(bytes);
    } catch (error) {
      if (!(error instanceof FormatError) || error.code === 'version') throw error;
      host.log.error({ path: this.path, error }, 'Repair marks are damaged, so every replica will be checked');
      const replicated = allShards(metadata.state).filter(({ shard }) => shard.owners.length > 1);
      return replicated.flatMap(({ shard }) =>
        shard.owners.map((node) => ({ node, shard: shard.id, reason: 'repair marks were lost' })),
      );
    }
  }
}
