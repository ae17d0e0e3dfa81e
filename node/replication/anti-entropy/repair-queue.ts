import { Backoff } from '../../../shared/actor/backoff.ts';
import type { ShardId } from '../../../shared/ids.ts';
import type { RepairNeed } from '../lag/repair-marks.ts';
import { ownersOf } from '../ownership.ts';
import { Wakeup } from '../wakeup.ts';
import type { Context } from './context.ts';
import { Repair, type RepairOutcome } from './repair.ts';
import type { Transfers } from './transfers.ts';

const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
/** Listing marks looks at every shard, and each mark that is cleared changes the metadata. */
const LISTING_INTERVAL_MS = 250;

export interface RepairStatus {
  readonly shard: ShardId;
  readonly state: 'queued' | 'running' | Exclude<RepairOutcome, 'mended'>;
  /** That of its mark, `differs` or `requested`. */
  readonly reason: string;
}

interface Entry {
  state: RepairStatus['state'];
  need: RepairNeed | undefined;
  /** Why it is queued, if not only for its mark. */
  cause: 'differs' | 'requested' | undefined;
  dueMs: number;
  readonly backoff: Backoff;
}

/** The shards that this node has to repair, each at most once. */
export class RepairQueue {
  private readonly entries = new Map<ShardId, Entry>();
  private readonly jobs = new Set<Promise<void>>();
  private readonly wakeup: Wakeup;
  /** When the marks are next listed; never while the metadata stays as it is. */
  private listAtMs = 0;
  private listedAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly context: Context,
    private readonly transfers: Transfers,
  ) {
    this.wakeup = new Wakeup(context.host.clock);
  }

  has(shard: ShardId): boolean {
    return this.entries.has(shard);
  }

  add(shard: ShardId, cause: 'differs' | 'requested'): void {
    const entry = this.entry(shard);
    if (entry.cause !== 'requested') entry.cause = cause;
    if (cause === 'requested' && entry.state !== 'running') Object.assign(entry, { state: 'queued', dueMs: 0 });
    this.noteMetadata();
  }

  /** Does nothing to a repair that is running, or that a mark calls for. */
  cancel(shard: ShardId): void {
    const entry = this.entries.get(shard);
    if (entry === undefined || entry.state === 'running') return;
    entry.cause = undefined;
    if (entry.need === undefined) this.entries.delete(shard);
  }

  status(): RepairStatus[] {
    return Array.from(this.entries, ([shard, { state, need, cause }]) => ({
      shard,
      state,
      reason: need?.reason ?? cause ?? 'differs',
    }));
  }

  noteMetadata(): void {
    this.listAtMs = this.listedAtMs + LISTING_INTERVAL_MS;
    this.wakeup.wake();
  }

  /** An owner is back, which may be what some repairs wait for. */
  hurry(): void {
    for (const entry of this.entries.values()) {
      entry.dueMs = 0;
      entry.backoff.reset();
    }
    this.wakeup.wake();
  }

  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.context.host;
    try {
      for (;;) {
        if (clock.monotonicMs() >= this.listAtMs) this.listMarks();
        const nextMs = Math.min(this.listAtMs, this.startDue(signal));
        await this.wakeup.wait(Math.max(1, nextMs - clock.monotonicMs()), signal);
      }
    } finally {
      await Promise.all(this.jobs);
    }
  }

  private listMarks(): void {
    const { host, metadata, lag, settings } = this.context;
    this.listedAtMs = host.clock.monotonicMs();
    this.listAtMs = Number.POSITIVE_INFINITY;
    const needs = new Map(lag.marks.needs().map((need) => [need.shard, need]));
    if (settings.enabled) for (const shard of needs.keys()) this.entry(shard);
    for (const [shard, entry] of this.entries) {
      entry.need = needs.get(shard);
      if (entry.state === 'running') continue;
      const owners = ownersOf(metadata.state, shard);
      if (!owners.includes(metadata.nodeId) || (entry.need ?? entry.cause) === undefined) this.entries.delete(shard);
      else if (entry.state === 'lost' && owners.length > 1) entry.state = 'queued';
    }
  }

  /** Returns when the next of the others is due. */
  private startDue(signal: AbortSignal): number {
    const { host, settings } = this.context;
    const nowMs = host.clock.monotonicMs();
    let nextMs = Number.POSITIVE_INFINITY;
    for (const [shard, entry] of this.entries) {
      if (this.jobs.size >= settings['max-fetch'] + settings['max-sync']) return Number.POSITIVE_INFINITY;
      if (entry.state !== 'queued' && entry.state !== 'waiting') continue;
      if (entry.dueMs > nowMs) nextMs = Math.min(nextMs, entry.dueMs);
      else this.start(shard, entry, signal);
    }
    return nextMs;
  }

  private start(shard: ShardId, entry: Entry, signal: AbortSignal): void {
    const { host, counters } = this.context;
    const { cause } = entry;
    entry.state = 'running';
    counters.jobs++;
    counters.jobsActive++;
    const job = this.attempt(shard, entry, signal).then((outcome) => {
      counters.jobsActive--;
      this.jobs.delete(job);
      this.entries.delete(shard);
      // Going to the back keeps a shard that fails at once from starving the others.
      if (outcome !== 'mended' || entry.cause !== cause) {
        const state = outcome === 'mended' || entry.cause !== cause ? 'queued' : outcome;
        this.entries.set(shard, { ...entry, state, dueMs: host.clock.monotonicMs() + entry.backoff.nextMs() });
      }
      this.noteMetadata();
    });
    this.jobs.add(job);
  }

  private async attempt(shard: ShardId, { need, cause }: Entry, signal: AbortSignal): Promise<RepairOutcome> {
    const { host, counters } = this.context;
    const repair = new Repair(
      this.context,
      this.transfers,
      { shard, need, isRequested: cause === 'requested' },
      signal,
    );
    const outcome = await repair.run().catch((error): RepairOutcome => {
      repair.errors.push(error);
      return 'waiting';
    });
    if (signal.aborted) return outcome;
    const fields = { shard_id: shard, reason: need?.reason ?? cause };
    if (repair.errors.length > 0) {
      counters.errors++;
      host.log.info({ ...fields, error: repair.errors[0] }, 'Repair will be tried again');
    }
    if (outcome === 'mended') host.log.info(fields, 'Repaired a shard');
    if (outcome === 'missing') host.log.warn(fields, 'Left a missing copy unrepaired');
    if (outcome === 'lost') host.log.error(fields, 'Shard has no other copy to be repaired from');
    return outcome;
  }

  private entry(shard: ShardId): Entry {
    const entry = this.entries.get(shard) ?? {
      state: 'queued',
      need: undefined,
      cause: undefined,
      dueMs: 0,
      backoff: new Backoff(this.context.host.random, FIRST_RETRY_MS, LONGEST_RETRY_MS),
    };
    this.entries.set(shard, entry);
    return entry;
  }
}
