import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { findMember } from '../../../shared/metadata/lookup.ts';
import type { NodeParts } from '../context.ts';
import { type Replica, replicaKey } from '../ownership.ts';
import { encodeReport, MAX_LISTED_SHARDS } from './report.ts';

/** The replicas for which this node holds hints or unsent repair marks. Its heartbeats tell every other node. */
export class OwnDebts {
  readonly byNode = new Map<NodeId, Set<ShardId>>();
  /** A replica may have both a queue and a mark. */
  private readonly counts = new Map<string, number>();
  private readonly run: string;
  private sequence = 0;
  private encoded: Uint8Array | undefined;
  private isAnnouncing = false;

  constructor(private readonly parts: Pick<NodeParts, 'host' | 'metadata'>) {
    this.run = parts.host.random.id();
  }

  /** Starts reporting. Until then a heartbeat says nothing, rather than that nothing is owed. */
  start(): void {
    this.parts.metadata.liveness.attach(() => this.report());
    this.parts.metadata.liveness.announce();
  }

  change(replica: Replica, isOwed: boolean): void {
    const key = replicaKey(replica);
    const count = (this.counts.get(key) ?? 0) + (isOwed ? 1 : -1);
    const shards = this.byNode.get(replica.node) ?? new Set();
    if (count > 0) {
      this.counts.set(key, count);
      this.byNode.set(replica.node, shards.add(replica.shard));
    } else {
      this.counts.delete(key);
      shards.delete(replica.shard);
      if (shards.size === 0) this.byNode.delete(replica.node);
    }
    this.encoded = undefined;
    // Only a new debt is urgent, or the end of a node's last one. The rest can wait for the next heartbeat.
    const isUrgent = isOwed ? count === 1 && shards.size <= MAX_LISTED_SHARDS + 1 : shards.size === 0;
    if (isUrgent) this.announceSoon();
  }

  report(): Uint8Array {
    const { state, nodeId } = this.parts.metadata;
    this.encoded ??= encodeReport({
      incarnation: findMember(state, nodeId)?.incarnation ?? 0,
      run: this.run,
      sequence: ++this.sequence,
      debts: this.byNode,
    });
    return this.encoded;
  }

  /** One heartbeat serves all the changes of one turn, and leaves before any of their hints is on disk. */
  private announceSoon(): void {
    if (this.isAnnouncing) return;
    this.isAnnouncing = true;
    queueMicrotask(() => {
      this.isAnnouncing = false;
      this.parts.metadata.liveness.announce();
    });
  }
}
