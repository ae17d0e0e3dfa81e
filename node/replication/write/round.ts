import type { Batch } from '../../../shared/batch/batch.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import type { NodeId } from '../../../shared/ids.ts';
import type { Version } from '../../../shared/version.ts';
import type { DroppedRows } from '../../storage/store.ts';
import { Wakeup } from '../wakeup.ts';
import type { Link } from './link.ts';
import type { ShardWriteRequest } from './protocol.ts';
import { newest } from './recent-writes.ts';

/** Offers one version of one batch to a shard's owners, and keeps their answers. */
export class Round {
  /** The owners that have the batch on disk, with the rows that each of them dropped. */
  readonly stored = new Map<NodeId, DroppedRows | undefined>();
  readonly failed = new Map<NodeId, unknown>();
  readonly unanswered = new Set<NodeId>();
  /** The highest version that an owner said the batch must be raised above. */
  newer: Version | undefined;
  /** The owners that stored the batch or called it outdated. */
  answerCount = 0;
  private readonly changed: Wakeup;
  private readonly withdrawal = new AbortController();

  constructor(
    private readonly clock: Clock,
    readonly request: ShardWriteRequest,
    readonly batch: Batch,
  ) {
    this.changed = new Wakeup(clock);
  }

  send(link: Link): void {
    const { node } = link;
    const settle = (): void => {
      this.unanswered.delete(node);
      this.changed.wake();
    };
    this.unanswered.add(node);
    link.write(this.request, this.batch, this.withdrawal.signal).then(
      (reply) => {
        if (!this.unanswered.has(node)) return;
        this.answerCount++;
        if (reply.kind === 'stored') this.stored.set(node, reply.dropped);
        else this.newer = newest(this.newer, reply.newer);
        settle();
      },
      (error) => {
        if (!this.unanswered.has(node)) return;
        this.failed.set(node, error);
        settle();
      },
    );
  }

  /** Waits until `answerCount` reaches `count`, no owner is left to answer, or the monotonic clock shows `deadlineMs`. */
  async waitFor(count: number, deadlineMs: number): Promise<void> {
    while (this.answerCount < count && this.unanswered.size > 0) {
      const leftMs = deadlineMs - this.clock.monotonicMs();
      if (leftMs <= 0) return;
      await this.changed.wait(leftMs);
    }
  }

  /** Freezes the outcome and withdraws what has not been sent. Returns whether any owner had yet to answer. */
  close(): boolean {
    if (this.unanswered.size === 0) return false;
    this.unanswered.clear();
    this.withdrawal.abort();
    return true;
  }
}
