import type { Batch } from '../../../shared/batch/batch.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { Roster } from '../../../shared/roster.ts';
import { PeerDownError } from '../../../shared/rpc/errors.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import type { NodeParts } from '../context.ts';
import { isUnreachable } from '../faults.ts';
import { limitOf, type WriteSettings } from '../settings.ts';
import { DELIVER_HINTS, type ShardWriteReply, type ShardWriteRequest, WRITE_SHARD } from './protocol.ts';
import type { Receiver } from './receiver.ts';

/** A peer that did not answer is left alone for this long, unless a write needs it or it shows a sign of life. */
const SUSPICION_MS = 5000;
const LONGEST_CALL_MS = 3_600_000;
const MAX_RELAYED_BYTES = 16 * 1024 * 1024;

/** `late` is for an owner that is up as far as heartbeats tell, but has not been answering in time. */
export type Health = 'prompt' | 'late' | 'down';

export interface WriteWatcher {
  /** Withdraws the write, if it has not been sent yet. Its signal is costly, and made only when it is asked for. */
  readonly withdrawal: Pick<AbortController, 'signal'>;
  /** Called if the owner seems to have gone, although the write may still succeed. */
  onSuspect(): void;
}

/** The way to one owner, this node included. It bounds the bytes in flight and knows whether the owner keeps up. */
export class Link {
  private readonly window: Semaphore;
  private readonly unanswered = new Roster<{ readonly sinceMs: number; readonly watcher: WriteWatcher }>();
  private suspectUntilMs = Number.NEGATIVE_INFINITY;
  private relayedBytes = 0;
  private whileUp = new AbortController();

  constructor(
    readonly node: NodeId,
    private readonly parts: NodeParts,
    private readonly receiver: Receiver,
    private readonly settings: WriteSettings,
  ) {
    this.window = new Semaphore(limitOf(settings['max-write-bytes-in-flight']));
  }

  get isLocal(): boolean {
    return this.node === this.parts.metadata.nodeId;
  }

  health(): Health {
    if (!this.parts.metadata.liveness.isUp(this.node)) return 'down';
    const nowMs = this.parts.host.clock.monotonicMs();
    const { oldest } = this.unanswered;
    const isOverdue = oldest !== undefined && nowMs - oldest.sinceMs >= this.settings['replica-wait'];
    return isOverdue || nowMs < this.suspectUntilMs ? 'late' : 'prompt';
  }

  async write(request: ShardWriteRequest, batch: Batch, watcher: WriteWatcher): Promise<ShardWriteReply> {
    const forget = this.unanswered.add({ sinceMs: this.parts.host.clock.monotonicMs(), watcher });
    try {
      if (this.isLocal) return await this.receiver.write(request, batch);
      return await this.window.run(() => this.call(request), watcher.withdrawal.signal, request.frame.length);
    } finally {
      forget();
    }
  }

  /** Passes a write that its owners have stored to a node that is copying the shard, unless that cannot keep up. */
  relay({ shard, sender, frame }: ShardWriteRequest): void {
    if (this.health() === 'down' || this.relayedBytes >= MAX_RELAYED_BYTES) return;
    this.relayedBytes += frame.length;
    void this.parts.rpc
      .call(nodePeer(this.node), DELIVER_HINTS, { shard, sender, frames: [frame] })
      // The move's verification brings whatever is missed here.
      .catch(() => undefined)
      .then(() => {
        this.relayedBytes -= frame.length;
      });
  }

  heardFrom(): void {
    this.suspectUntilMs = Number.NEGATIVE_INFINITY;
  }

  /** Fails the writes in flight, rather than let them time out. */
  wentDown(): void {
    this.whileUp.abort(new PeerDownError(nodePeer(this.node)));
    this.whileUp = new AbortController();
  }

  private suspect(): void {
    this.suspectUntilMs = this.parts.host.clock.monotonicMs() + SUSPICION_MS;
    for (const { watcher } of this.unanswered.list()) watcher.onSuspect();
  }

  private async call(request: ShardWriteRequest): Promise<ShardWriteReply> {
    const { rpc } = this.parts;
    const timeoutMs = Math.min(limitOf(this.settings['write-timeout']), LONGEST_CALL_MS);
    try {
      const reply = await rpc.call(nodePeer(this.node), WRITE_SHARD, request, {
        signal: this.whileUp.signal,
        timeoutMs,
        onAbsent: () => this.suspect(),
      });
      this.heardFrom();
      return reply;
    } catch (error) {
      if (isUnreachable(error)) this.suspect();
      throw error;
    }
  }
}

export class Links {
  private readonly links = new Map<NodeId, Link>();
  readonly stop: () => void;

  constructor(
    private readonly parts: NodeParts,
    private readonly receiver: Receiver,
    private readonly settings: WriteSettings,
  ) {
    this.stop = parts.metadata.liveness.onChange((node, up) => {
      if (up) this.links.get(node)?.heardFrom();
      else this.links.get(node)?.wentDown();
    });
  }

  to(node: NodeId): Link {
    const link = this.links.get(node) ?? new Link(node, this.parts, this.receiver, this.settings);
    this.links.set(node, link);
    return link;
  }
}
