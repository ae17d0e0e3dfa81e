import type { Timer } from '../../../shared/host/clock.ts';
import { StorageError } from '../errors.ts';
import type { StoreContext } from '../shard/context.ts';
import type { CompactionName } from '../shard/counters.ts';
import type { Shard } from '../shard/shard.ts';
import { type Plan, planCompaction, whyNotFullyCompacted } from './planner.ts';
import { REFILL_INTERVAL_MS } from './throttle.ts';

const DEFAULT_CONCURRENCY = 2;
const RETRY_MS = 60_000;

/** Runs the compactions that shards need, within the limits on how many may run at once. Level ones go first. */
export class CompactionScheduler {
  /** The shards that have work to do, and its kind. */
  readonly queue = new Map<Shard, CompactionName>();
  private readonly running = new Set<{
    readonly shard: Shard;
    readonly isHeavy: boolean;
    readonly done: Promise<void>;
  }>();
  private readonly failedAtMs = new WeakMap<Shard, number>();
  /** The shards that count as cold because `compactFully` waits for them, once for each call. */
  private readonly hastened: Shard[] = [];
  private readonly startedMs: number;
  private refill: Timer | undefined;
  private isStopped = false;

  constructor(private readonly context: StoreContext) {
    this.startedMs = context.host.clock.monotonicMs();
  }

  consider(shard: Shard): void {
    const plan = this.plan(shard);
    if (plan === undefined) this.queue.delete(shard);
    else this.queue.set(shard, nameOf(plan));
    if (plan !== undefined) this.dispatch();
  }

  /** Compacts the shard's files as if it were cold, within the usual limits. Rejects if they cannot be. */
  async compactFully(shard: Shard, signal: AbortSignal): Promise<void> {
    const isPending = (): boolean => this.queue.has(shard) || [...this.running].some((job) => job.shard === shard);
    this.failedAtMs.delete(shard);
    this.hastened.push(shard);
    try {
      this.consider(shard);
      while (this.running.size > 0 && isPending()) {
        await Promise.race([...this.running].map((job) => job.done));
        signal.throwIfAborted();
      }
    } finally {
      this.hastened.splice(this.hastened.indexOf(shard), 1);
    }
    const left = whyNotFullyCompacted(shard.plannedFiles(), this.context.settings['aggressive-points-per-block']);
    if (left === undefined || shard.isRetired) return;
    const cause = this.failedAtMs.has(shard) ? 'a compaction failed, as the log tells' : 'the disk lacks room for it';
    throw new StorageError(`${left}, but ${this.isStopped ? 'storage is stopping' : cause}`);
  }

  /** Starts no more compactions. Resolves when those under way have ended, which closing their shards hastens. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.running].map((job) => job.done));
  }

  private plan(shard: Shard): Plan | undefined {
    const { host, settings, diskGuard } = this.context;
    const nowMs = host.clock.monotonicMs();
    if (shard.isRetired || nowMs < (this.failedAtMs.get(shard) ?? -Infinity) + RETRY_MS) return undefined;
    const isHoldingOff = nowMs - this.startedMs < settings['compact-startup-hold-off'];
    const isCold =
      this.hastened.includes(shard) ||
      (!isHoldingOff && shard.logs.size === 0 && this.quietMs(shard) >= settings['compact-full-write-cold-duration']);
    const files = shard.plannedFiles();
    const plan = planCompaction(files, { isCold, optimisedPointsPerBlock: settings['aggressive-points-per-block'] });
    if (plan === undefined) return undefined;
    const inputs = files.slice(plan.from, plan.to);
    // A purge may well need less room than its input, and it is how a full disk is emptied.
    const hasRoom = inputs.reduce((sum, file) => sum + file.sizeBytes, 0) < diskGuard.freeBytes;
    return hasRoom || inputs.some((file) => file.hasDeletes) ? plan : undefined;
  }

  /** How long ago the shard was last written to. Versions are times of writing, so they tell across restarts. */
  private quietMs(shard: Shard): number {
    const { clock } = this.context.host;
    if (shard.writtenAtMs !== undefined) return clock.monotonicMs() - shard.writtenAtMs;
    const micros = (shard.files ?? []).reduce((latest, { facts }) => Math.max(latest, facts.highestVersion.micros), 0);
    return Math.max(0, clock.wallMicros() - micros) / 1000;
  }

  private dispatch(): void {
    const { settings } = this.context;
    while (!this.isStopped && this.running.size < (settings['max-concurrent-compactions'] || DEFAULT_CONCURRENCY)) {
      const heavyCount = [...this.running].filter((job) => job.isHeavy).length;
      const hasHeavySlot = heavyCount < settings['max-concurrent-optimized-compactions'];
      const waiting = [...this.queue];
      const next = waiting.find(([, name]) => !isHeavy(name)) ?? (hasHeavySlot ? waiting[0] : undefined);
      if (next === undefined) return;
      this.start(next[0], isHeavy(next[1]));
    }
  }

  private start(shard: Shard, isHeavySlot: boolean): void {
    this.queue.delete(shard);
    const done = this.run(shard, isHeavySlot).then(() => {
      this.running.delete(job);
      if (this.running.size === 0) this.refill?.cancel();
      this.consider(shard);
      this.dispatch();
    });
    const job = { shard, isHeavy: isHeavySlot, done };
    if (this.running.add(job).size === 1) this.keepRefilling();
  }

  private async run(shard: Shard, isHeavySlot: boolean): Promise<void> {
    const { clock, log } = this.context.host;
    try {
      // The plan is made again, as only an open shard knows what its tombstones really hide.
      await shard.compact(() => {
        const plan = this.plan(shard);
        if (plan === undefined || this.isStopped || (isHeavy(nameOf(plan)) && !isHeavySlot)) return undefined;
        log.debug({ shard_id: shard.id, kind: plan.kind, reason: plan.reason }, 'Compacting');
        return { plan, name: nameOf(plan) };
      });
    } catch (error) {
      this.failedAtMs.set(shard, clock.monotonicMs());
      if (!shard.isRetired) log.warn({ shard_id: shard.id, error }, 'Compaction failed');
    }
  }

  private keepRefilling(): void {
    const { throttle, host } = this.context;
    throttle.refill();
    if (throttle.tokens !== undefined) this.refill = host.clock.after(REFILL_INTERVAL_MS, () => this.keepRefilling());
  }
}

function nameOf({ kind, level }: Plan): CompactionName {
  if (kind !== 'level') return kind === 'full' ? 'tsmFull' : 'tsmOptimize';
  return level === 2 ? 'tsmLevel1' : level === 3 ? 'tsmLevel2' : 'tsmLevel3';
}

function isHeavy(name: CompactionName): boolean {
  return name === 'tsmFull' || name === 'tsmOptimize';
}
