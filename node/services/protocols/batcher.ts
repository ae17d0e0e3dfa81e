import { Backoff } from '../../../shared/actor/backoff.ts';
import { BatchBuilder } from '../../../shared/batch/builder.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { Timer } from '../../../shared/host/clock.ts';
import { type SparingLog, sparingLog } from '../../../shared/log/sparing.ts';
import { CommandRefusedError } from '../../../shared/metadata/errors.ts';
import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import { PartialWriteError, PolicyNotFoundError } from '../../replication/write-errors.ts';
import type { ListenerSettings } from '../settings.ts';
import type { ListenerContext } from './context.ts';

/** A batch is also closed once it holds this much of what was received. */
const MAX_BATCH_BYTES = 4 << 20;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 10_000;

/**
 * Gathers a listener's points into batches, and writes those in order. Its senders get no acknowledgement and so never
 * send again, which is why a batch that fails for a passing reason is kept and retried.
 */
export class Batcher {
  /** Add points here, then call `added`. */
  builder = new BatchBuilder();
  readonly counts = { batchesTx: 0, pointsTx: 0, batchesTxFail: 0 };
  private receivedBytes = 0;
  private timer: Timer | undefined;
  private readonly pending: BatchBuilder[] = [];
  private writing: Promise<void> | undefined;
  private readonly awaitingRoom: (() => void)[] = [];
  private readonly stopping = new AbortController();
  private readonly log: SparingLog;

  constructor(
    private readonly context: ListenerContext,
    private readonly settings: ListenerSettings,
  ) {
    this.log = sparingLog(context.host);
  }

  /** While it is, add nothing more than the rest of the current read. */
  get isFull(): boolean {
    return this.pending.length >= this.settings['batch-pending'];
  }

  /** Resolves when a batch has left. Others may take the room first. */
  nextRoom(): Promise<void> {
    return new Promise((resolve) => this.awaitingRoom.push(resolve));
  }

  added(sizeBytes: number): void {
    this.receivedBytes += sizeBytes;
    if (this.builder.rowCount >= this.settings['batch-size'] || this.receivedBytes >= MAX_BATCH_BYTES) this.flush();
    else this.timer ??= this.context.host.clock.after(this.settings['batch-timeout'], () => this.expire());
  }

  /** Writes one batch at once, for a sender that does wait for an answer. Rejects as `Ingest.writeBuilt` does. */
  async write(builder: BatchBuilder): Promise<void> {
    const { database, 'retention-policy': policy, 'consistency-level': consistency } = this.settings;
    const points = { stored: 0, dropped: 0, failed: 0 };
    try {
      await this.createTarget();
      await this.context.ingest.writeBuilt({ database, policy, consistency }, [builder], points);
      this.counts.batchesTx++;
    } catch (error) {
      this.counts.batchesTxFail++;
      throw error;
    } finally {
      this.counts.pointsTx += points.stored;
    }
  }

  /** Writes what it holds, and gives up at the first failure. */
  async stop(): Promise<void> {
    this.stopping.abort();
    // Connections that were waiting for room still add what they had read.
    do {
      this.flush();
      await this.writing;
      await this.context.host.clock.yield();
    } while (this.builder.rowCount > 0 || this.writing !== undefined);
  }

  /** Behind a write that is slow, a batch goes on filling, so that the queue does not fill with tiny ones. */
  private expire(): void {
    this.timer = undefined;
    if (this.pending.length === 0) this.flush();
    else this.timer = this.context.host.clock.after(FIRST_RETRY_MS, () => this.expire());
  }

  private flush(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.receivedBytes = 0;
    if (this.builder.rowCount === 0) return;
    this.pending.push(this.builder);
    this.builder = new BatchBuilder();
    this.writing ??= this.drain();
  }

  private async drain(): Promise<void> {
    while (this.pending.length > 0) {
      if (await this.persevere(this.pending[0])) this.pending.shift();
      else this.abandon();
      for (const wake of this.awaitingRoom.splice(0)) wake();
    }
    this.writing = undefined;
  }

  /** False if the listener stopped before the batch was settled. */
  private async persevere(builder: BatchBuilder): Promise<boolean> {
    const { clock, random } = this.context.host;
    const { signal } = this.stopping;
    const backoff = new Backoff(random, FIRST_RETRY_MS, LONGEST_RETRY_MS);
    for (;;) {
      try {
        await this.write(builder);
        return true;
      } catch (error) {
        const details = { database: this.settings.database, error: messageOf(error) };
        if ([PartialWriteError, PolicyNotFoundError, CommandRefusedError].some((kind) => error instanceof kind)) {
          this.log.warn(details, 'Dropped points that cannot be stored');
          return true;
        }
        if (signal.aborted) return false;
        this.log.warn(details, 'Failed to write a batch and will try again');
      }
      await clock.sleep(backoff.nextMs(), signal).catch(() => undefined);
    }
  }

  private abandon(): void {
    const points = this.pending.splice(0).reduce((sum, builder) => sum + builder.rowCount, 0);
    this.context.host.log.error(
      { database: this.settings.database, points },
      'Stopped with points that could not be written',
    );
  }

  private async createTarget(): Promise<void> {
    const { metadata } = this.context;
    const { database: name, 'retention-policy': policy } = this.settings;
    const database = findDatabase(metadata.state, name);
    if (database === undefined) {
      await metadata
        .propose({ kind: 'createDatabase', name, policy: policy === '' ? undefined : { name: policy } })
        .catch((error) => {
          // Another listener may have made it meanwhile, with another policy.
          if (findDatabase(metadata.state, name) === undefined) throw error;
        });
      await this.createTarget();
    } else if (policy !== '' && findPolicy(database, policy) === undefined) {
      await metadata.propose({ kind: 'createPolicy', database: name, name: policy, settings: {}, makeDefault: false });
    }
  }
}
