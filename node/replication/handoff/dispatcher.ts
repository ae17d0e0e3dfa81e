import { messageOf } from '../../../shared/errors.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { NodeParts } from '../context.ts';
import type { RepairMarks } from '../lag/repair-marks.ts';
import { ownersOf, type Replica } from '../ownership.ts';
import { senderOf } from '../sender.ts';
import { type HandoffSettings, limitOf } from '../settings.ts';
import { DELIVER_HINTS } from '../write/protocol.ts';
import type { Destination } from './destination.ts';
import { encodeHint, type Hint, sizeOfHints } from './hint-format.ts';
import type { Quarantine } from './quarantine.ts';
import type { Parcel } from './segment.ts';
import type { QueueCounters } from './statistics.ts';

export interface DispatcherParts extends NodeParts {
  readonly settings: HandoffSettings;
  readonly marks: RepairMarks;
  readonly quarantine: Quarantine;
  /** Queues a hint for another owner. Returns why not, if it cannot. */
  requeue(replica: Replica, hint: Hint): Promise<string | undefined>;
  /** Called when a node has answered. */
  reached(node: NodeId): void;
}

/** Makes one replica's hints safe to remove from their queue: each is stored, queued elsewhere or replaced by a mark. */
export class Dispatcher {
  constructor(
    private readonly parts: DispatcherParts,
    private readonly replica: Replica,
    private readonly destination: Destination,
    private readonly counters: QueueCounters,
  ) {}

  /** Leaves out what is damaged or too old, having marked the replica for repair. */
  async usableHints({ hints, damage }: Parcel, signal: AbortSignal): Promise<readonly Hint[]> {
    if (damage !== undefined) await this.setAside([damage.bytes], damage.reason, signal);
    const fresh = hints.filter((hint) => !this.isExpired(hint.queuedAtMicros));
    if (fresh.length < hints.length) {
      await this.markForRepair('hints passed max-age');
      this.counters.writeExpired += hints.length - fresh.length;
    }
    return fresh;
  }

  async deliver(hints: readonly Hint[], signal: AbortSignal): Promise<void> {
    const { rpc, metadata } = this.parts;
    const { node, shard } = this.replica;
    const bytes = sizeOfHints(hints);
    await this.destination.pace(bytes, signal);
    const request = { shard, sender: senderOf(metadata), frames: hints.map((hint) => hint.frame) };
    const { invalid } = await rpc.call(nodePeer(node), DELIVER_HINTS, request, { signal });
    this.parts.reached(node);
    for (const { index, reason } of invalid) await this.setAside(encodeHint(hints[index]), reason, signal);
    const stored = hints.filter((_, index) => !invalid.some((entry) => entry.index === index));
    this.counters.bytesRead += bytes;
    this.counters.writeNodeReq += stored.length;
    this.counters.writeNodeReqPoints += stored.reduce((sum, hint) => sum + hint.rows, 0);
  }

  /**
   * The shard has moved. Which owner took this node's place is not recorded, and a repeat is harmless, so all get it.
   * They most likely have these writes, and a queue would make them count as behind, so that is the last resort.
   */
  async forward(hints: readonly Hint[], signal: AbortSignal): Promise<void> {
    const { rpc, metadata } = this.parts;
    const { shard } = this.replica;
    await this.destination.pace(sizeOfHints(hints), signal);
    const request = { shard, sender: senderOf(metadata), frames: hints.map((hint) => hint.frame) };
    const forwardTo = async (node: NodeId): Promise<void> => {
      const call = metadata.liveness.isUp(node)
        ? rpc.call(nodePeer(node), DELIVER_HINTS, request, { signal })
        : undefined;
      if ((await call?.catch(() => undefined))?.invalid.length === 0) return;
      signal.throwIfAborted();
      for (const hint of hints) {
        const refusal = await this.parts.requeue({ node, shard }, hint);
        if (refusal !== undefined) await this.parts.marks.add({ node, shard }, refusal);
      }
    };
    await Promise.all(ownersOf(this.parts.metadata.state, shard).map(forwardTo));
  }

  /** Marks the replica or, if the shard has moved, every owner. */
  async markForRepair(reason: string): Promise<void> {
    const { node, shard } = this.replica;
    const owners = ownersOf(this.parts.metadata.state, shard);
    const lacking = owners.includes(node) ? [node] : owners;
    await Promise.all(lacking.map((owner) => this.parts.marks.add({ node: owner, shard }, reason)));
  }

  isExpired(queuedAtMicros: number): boolean {
    return this.parts.host.clock.wallMicros() - queuedAtMicros > limitOf(this.parts.settings['max-age']) * 1000;
  }

  private async setAside(parts: readonly Uint8Array[], reason: string, signal: AbortSignal): Promise<void> {
    await this.markForRepair('a hint could not be applied');
    // The repair mark is what keeps the data safe, so a full disk must not block the queue here.
    const path = await this.parts.quarantine
      .keep(this.replica, parts, signal)
      .catch((error) => `not kept: ${messageOf(error)}`);
    this.counters.writeDropped++;
    const { node, shard } = this.replica;
    this.parts.host.log.warn({ node_id: node, shard_id: shard, reason, path }, 'Hint quarantined');
  }
}
