import type { ShardId } from '../../../shared/ids.ts';
import { lastIdOf } from '../../../shared/tombstone.ts';
import type { Census } from '../cardinality/census.ts';
import type { Plan } from '../compaction/planner.ts';
import { type LogFile, LogWriter } from '../log/log-writer.ts';
import type { Memtable } from '../memory/memtable.ts';
import { saveIndex } from '../series/index-file.ts';
import { Commit, type Write } from './commit.ts';
import type { Contents } from './contents.ts';
import type { StoreContext } from './context.ts';
import type { CompactionName, ShardCounters } from './counters.ts';
import { buryEmptied } from './liveness.ts';
import { Rewriter } from './rewriter.ts';
import type { Segment } from './segment.ts';

/** A read sorts one series' rows in memory in a single turn of the event loop, so they must stay this few. */
const MAX_SERIES_ROWS = 1 << 17;
/** Roughly what an open shard costs beside its rows, so that thousands of small memtables also run into the budget. */
const SHARD_OVERHEAD_BYTES = 32 * 1024;
/** About 30,000 series. Fewer are indexed in a moment. */
const MIN_SAVED_INDEX_BYTES = 8 << 20;

/** What a shard has whether it is open or not. */
export interface ShardRecord {
  readonly id: ShardId;
  /** Those not yet flushed, oldest first. */
  readonly logs: Set<LogFile>;
  readonly counters: ShardCounters;
  readonly census: Census;
}

/**
 * A shard from loading to closing. `commit`, `applyTombstones` and `freeze` are called one at a time, by its actor;
 * flushes and compactions run beside them.
 */
export class OpenShard {
  readonly log: LogWriter;
  /** Series and fields are listed rightly for the tombstones up to this id. */
  settledThrough: number;
  frozenAtMs: number;
  private readonly closing = new AbortController();
  private readonly rewriter: Rewriter;
  private readonly rewrites = new Set<Promise<unknown>>();
  /** For each frozen memtable, the logs that it and its predecessors were written to. */
  private readonly logsOf = new Map<Segment<Memtable>, readonly LogFile[]>();
  private flushing: Promise<void> | undefined;

  constructor(
    private readonly context: StoreContext,
    private readonly record: ShardRecord,
    readonly contents: Contents,
  ) {
    this.log = new LogWriter(context.logDirectory, record.id, record.logs);
    this.rewriter = new Rewriter(context, record.id, contents, this.closing.signal);
    this.settledThrough = contents.lastTombstoneId;
    this.frozenAtMs = context.host.clock.monotonicMs();
  }

  get activeBytes(): number {
    return sizeOf(this.contents.active);
  }

  get frozenBytes(): number {
    return this.contents.frozen.reduce((sum, memtable) => sum + sizeOf(memtable), 0);
  }

  get isRewriting(): boolean {
    return this.rewrites.size > 0;
  }

  get isClosing(): boolean {
    return this.closing.signal.aborted;
  }

  /** Whether the active memtable, or its log, has grown enough for a flush, and no other is ahead of it. */
  get isRipe(): boolean {
    const { active, frozen } = this.contents;
    return active.source.longestSeries >= MAX_SERIES_ROWS || (this.isFull && frozen.length === 0);
  }

  /** The flush that a full memtable is waiting behind, which means that writes come faster than they are flushed. */
  get flushAhead(): Promise<void> | undefined {
    return this.isFull ? this.flushing : undefined;
  }

  private get isFull(): boolean {
    const { source } = this.contents.active;
    const thresholdBytes = this.context.memory.flushThresholdBytes(source.seriesCount);
    return source.sizeBytes >= thresholdBytes || (this.log.current?.sizeBytes ?? 0) >= 2 * thresholdBytes;
  }

  /** Whether the active memtable would make a file of decent blocks. */
  get isWorthFlushing(): boolean {
    const { sizeBytes, seriesCount } = this.contents.active.source;
    return sizeBytes >= Math.max(this.context.settings['cache-snapshot-memory-size'] / 8, seriesCount * 2048, 1);
  }

  commit(writes: readonly Write[]): Promise<void> {
    return new Commit(this.context, this.contents, this.record.census).run(writes, this.log, this.record.counters);
  }

  async applyTombstones(): Promise<void> {
    const { contents, record } = this;
    const tombstones = this.context.catalog.tombstones(record.id);
    if (lastIdOf(tombstones) <= this.settledThrough) return;
    await buryEmptied(contents, contents.applyTombstones(tombstones), this.context.host.clock);
    this.settledThrough = contents.lastTombstoneId;
  }

  /** Sets everything written so far aside for `flushFrozen`. */
  async freeze(): Promise<void> {
    const { contents, record } = this;
    if (contents.active.source.extent === undefined && (contents.frozen.length > 0 || record.logs.size === 0)) return;
    this.logsOf.set(contents.freeze(), [...record.logs]);
    this.frozenAtMs = this.context.host.clock.monotonicMs();
    await this.log.end();
  }

  /** Flushes the frozen memtables, or joins the flush under way. `onFlushed` is called as each frees its memory. */
  flushFrozen(onFlushed: () => void): Promise<void> {
    if (this.contents.frozen.length === 0) return this.flushing ?? Promise.resolve();
    this.flushing ??= this.track(this.flushAll(onFlushed));
    return this.flushing;
  }

  compact(plan: Plan, name: CompactionName): Promise<void> {
    return this.track(this.counted(name, () => this.rewriter.compact(plan)));
  }

  /** Shortens the next opening, if that is worth a file. Call it once writes have ended. */
  async keepIndex(): Promise<void> {
    const { host, paths, diskGuard } = this.context;
    const { index, files } = this.contents;
    const isWorthwhile = index.sizeBytes >= MIN_SAVED_INDEX_BYTES && files.length > 0 && index.hasOnlyLiveSeries;
    if (!isWorthwhile || diskGuard.refusal !== undefined) return;
    const path = paths.index(this.record.id);
    await saveIndex(host.disk, path, index).catch(async (error) => {
      host.log.info({ path, error }, 'Could not save an index');
      await host.disk.remove(path).catch(() => undefined);
    });
  }

  /** Gives up the rewrites under way. Nothing is lost, since the logs stay. */
  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.rewrites);
    await this.log.end();
    this.contents.close();
  }

  private async flushAll(onFlushed: () => void): Promise<void> {
    try {
      for (let [memtable] = this.contents.frozen; memtable !== undefined; [memtable] = this.contents.frozen) {
        const { sizeBytes } = memtable.source;
        await this.context.turns.flush.run(async () => {
          this.closing.signal.throwIfAborted();
          await this.counted('cache', () => this.rewriter.flush(memtable));
        });
        this.record.counters.flushedBytes += sizeBytes;
        onFlushed();
        await this.removeLogs(memtable);
      }
    } finally {
      this.flushing = undefined;
    }
  }

  private async removeLogs(memtable: Segment<Memtable>): Promise<void> {
    const { host, ledger, damage } = this.context;
    const logs = this.logsOf.get(memtable) ?? [];
    this.logsOf.delete(memtable);
    await ledger.save();
    for (const log of logs.filter((each) => this.record.logs.has(each))) {
      if (log.isDamaged) await damage.quarantine(this.record.id, log.path);
      else await host.disk.remove(log.path);
      this.record.logs.delete(log);
    }
  }

  private track(rewrite: Promise<void>): Promise<void> {
    const tracked: Promise<void> = rewrite.finally(() => this.rewrites.delete(tracked));
    this.rewrites.add(tracked);
    return tracked;
  }

  private async counted(name: CompactionName, rewrite: () => Promise<void>): Promise<void> {
    const { clock } = this.context.host;
    const counters = this.record.counters.rewritesOf(name);
    const startMs = clock.monotonicMs();
    counters.active++;
    try {
      await rewrite();
      counters.runs++;
    } catch (error) {
      if (!this.isClosing) counters.errors++;
      throw error;
    } finally {
      counters.active--;
      counters.durationMs += clock.monotonicMs() - startMs;
    }
  }
}

function sizeOf({ source }: Segment<Memtable>): number {
  return source.extent === undefined ? 0 : source.sizeBytes + SHARD_OVERHEAD_BYTES;
}
