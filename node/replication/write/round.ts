import type { Batch } from '../../../shared/batch/batch.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { higherVersion, type Version } from '../../../shared/version.ts';
import type { DroppedRows } from '../../storage/store.ts';
import type { Sender } from '../sender.ts';
import { Wakeup } from '../wakeup.ts';
import type { Link } from './link.ts';
import type { ShardWriteRequest } from './protocol.ts';

/** Offers one version of one batch to a shard's owners, and keeps their answers. */
export class Round {
  /** The owners that have the batch on disk, with the rows that each of them dropped. */
  readonly stored = new Map<NodeId, DroppedRows | undefined>();
  readonly failed = new Map<NodeId, unknown>();
  /** The highest version that an owner said the batch must be raised above. */
  newer: Version | undefined;
  /** The owners that stored the batch or called it outdated. */
  readonly answered = new Set<NodeId>();
  /** An owner that knows of a later change of owners. The round is then of no use, and nothing waits for it. */
  ahead: Sender | undefined;
  private readonly unanswered = new Set<NodeId>();
  /** The unanswered owners that show no sign of having gone. */
  private readonly expected = new Set<NodeId>();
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
    const stopExpecting = (): void => {
      this.expected.delete(node);
      this.changed.wake();
    };
    const settle = (): void => {
      this.unanswered.delete(node);
      stopExpecting();
    };
    this.unanswered.add(node);
    this.expected.add(node);
    link.write(this.request, this.batch, { withdrawal: this.withdrawal, onSuspect: stopExpecting }).then(
      (reply) => {
        if (!this.unanswered.has(node)) return;
        if (reply.kind === 'moved') this.ahead = reply.sender;
        else this.answered.add(node);
        if (reply.kind === 'stored') this.stored.set(node, reply.dropped);
        if (reply.kind === 'outdated') this.newer = higherVersion(this.newer, reply.newer);
        settle();
      },
      (error) => {
        if (!this.unanswered.has(node)) return;
        this.failed.set(node, error);
        settle();
      },
    );
  }

  /** Waits until enough owners have answered, or none is left that could. Deadlines are by the monotonic clock. */
  waitForAnswers(isEnough: () => boolean, deadlineMs: number): Promise<void> {
    return this.waitWhile(() => !isEnough() && this.unanswered.size > 0, deadlineMs);
  }

  /** As `waitForAnswers`, but not for owners that seem to have gone. */
  waitForExpected(isEnough: () => boolean, deadlineMs: number): Promise<void> {
    return this.waitWhile(() => !isEnough() && this.expected.size > 0, deadlineMs);
  }

  /** Freezes the outcome and withdraws what has not been sent. Returns whether any owner had yet to answer. */
  close(): boolean {
    if (this.unanswered.size === 0) return false;
    this.unanswered.clear();
    this.withdrawal.abort();
    return true;
  }

  private async waitWhile(condition: () => boolean, deadlineMs: number): Promise<void> {
    while (this.ahead === undefined && condition()) {
      const leftMs = deadlineMs - this.clock.monotonicMs();
      if (leftMs <= 0) return;
      await this.changed.wait(leftMs);
    }
  }
}
