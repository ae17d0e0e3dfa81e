import { ActorUnavailableError } from '../../../shared/actor/actor.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { lastIdOf } from '../../../shared/tombstone.ts';
import type { Census, KeyVisitor } from '../cardinality/census.ts';
import type { Plan, PlannedFile } from '../compaction/planner.ts';
import { ShardDamagedError, StorageError } from '../errors.ts';
import { DamagedFileError } from '../file/damaged-file-error.ts';
import type { LogFile } from '../log/log-writer.ts';
import type { ShardReader } from '../reader.ts';
import type { ShardDescription } from '../store.ts';
import type { Write } from './commit.ts';
import type { StoreContext } from './context.ts';
import { type CompactionName, ShardCounters } from './counters.ts';
import type { OpenShard, ShardRecord } from './open-shard.ts';
import { PublishError } from './rewriter.ts';
import { mayHide } from './segment.ts';
import { ShardActor, type ShardMessage } from './shard-actor.ts';
import { ContentsReader } from './shard-reader.ts';
import { type FileSummary, summariseOpenFile, surveyFiles } from './survey.ts';

const KEYS_PER_TURN = 4096;
const RETRY_FLUSH_MS = 1000;

/** A shard that this node holds. It opens when it is used and may be closed at any time; closed, it costs little. */
export class Shard implements ShardRecord {
  readonly counters = new ShardCounters();
  usedAtMs = 0;
  /** Undefined until this process writes to it. */
  writtenAtMs: number | undefined;
  private actor: ShardActor | undefined;
  private closing: Promise<void> | undefined;
  isRetired = false;
  private readonly damaged = new Map<string, DamagedFileError>();
  /** The data files while the shard is closed; undefined until they have been looked at. */
  private closedFiles: readonly FileSummary[] | undefined;
  private isFreezeAsked = false;
  private isFlushWatched = false;
  private retryFlushAtMs = 0;
  private unloads = 0;

  /** `onChange` is called when it opens or closes, and when its files change. */
  constructor(
    private readonly context: StoreContext,
    readonly id: ShardId,
    readonly description: ShardDescription,
    readonly census: Census,
    readonly logs: Set<LogFile>,
    private readonly onChange: (shard: Shard) => void,
  ) {}

  get isOpen(): boolean {
    return this.actor !== undefined;
  }

  /** Undefined while it is closed or loading. */
  get loaded(): OpenShard | undefined {
    return this.actor?.open;
  }

  /** Whether closing it would interrupt nothing. */
  get isIdle(): boolean {
    const { loaded } = this;
    if (this.actor?.pending !== 0) return false;
    return loaded === undefined || (this.logs.size === 0 && !loaded.isRewriting && loaded.contents.snapshotCount === 0);
  }

  get flushableBytes(): number {
    return this.isFreezeAsked ? 0 : (this.loaded?.activeBytes ?? 0);
  }

  /** Undefined until `survey`, for a shard that has not been open. */
  get files(): readonly FileSummary[] | undefined {
    return this.loaded === undefined ? this.closedFiles : summarise(this.loaded);
  }

  async write(write: Write): Promise<void> {
    this.writtenAtMs = this.context.host.clock.monotonicMs();
    this.usedAtMs = this.writtenAtMs;
    await this.ask(write);
  }

  reader(): Promise<ShardReader> {
    this.usedAtMs = this.context.host.clock.monotonicMs();
    return this.whenOpen(({ contents }) => new ContentsReader(contents, this.unloads, (error) => this.explain(error)));
  }

  /** Says that it has nothing on disk, which saves looking. */
  noteNew(): void {
    this.closedFiles = [];
  }

  lastTombstoneId(): number {
    return lastIdOf(this.context.catalog.tombstones(this.id));
  }

  noteTombstones(): void {
    this.actor?.noteTombstones();
  }

  /** Resolves once everything written so far is in data files. */
  async flush(): Promise<void> {
    while (this.logs.size > 0 && this.closing !== undefined) await this.closing;
    if (this.logs.size === 0) return;
    await this.ask('freeze');
    await this.loaded?.flushFrozen(() => this.flushed());
  }

  /** Starts a flush, unless one is about to start. A failure is logged. */
  flushSoon(): void {
    if (this.isFreezeAsked || this.closing !== undefined || this.isRetired) return;
    this.isFreezeAsked = true;
    void this.wake()
      .ask('freeze')
      // The supervisor logs why an actor cannot start, and a failed commit is reported to its writers.
      .catch(() => undefined)
      .then(() => {
        this.isFreezeAsked = false;
      });
  }

  /** Flushes frozen memtables, unless that is under way or has only just failed. */
  continueFlush(): void {
    const { loaded } = this;
    const { clock, log } = this.context.host;
    if (!loaded?.contents.frozen.length || this.isFlushWatched || clock.monotonicMs() < this.retryFlushAtMs) return;
    this.isFlushWatched = true;
    void loaded
      .flushFrozen(() => this.flushed())
      .catch((error) => {
        if (loaded.isClosing) return;
        if (this.retryFlushAtMs === 0) log.warn({ shard_id: this.id, error }, 'Flush failed, and will be tried again');
        this.retryFlushAtMs = clock.monotonicMs() + RETRY_FLUSH_MS;
        this.explain(error);
      })
      .then(() => {
        this.isFlushWatched = false;
        this.continueFlush();
      });
  }

  /** Opens the shard, and runs the compaction that `choose` then picks, if any. */
  async compact(choose: () => { plan: Plan; name: CompactionName } | undefined): Promise<void> {
    await this.whenOpen(async (open) => {
      const choice = choose();
      if (choice === undefined) return;
      await open.compact(choice.plan, choice.name).catch((error) => {
        if (!open.isClosing) throw this.explain(error);
      });
    });
  }

  /** The data files as the planner sees them. Where the shard is closed, `hasDeletes` may be a false alarm. */
  plannedFiles(): PlannedFile[] {
    const tombstones = this.context.catalog.tombstones(this.id);
    return (this.files ?? []).map(({ facts, sizeBytes, cleanThrough, isBusy }) => {
      const hasDeletes = tombstones.some((tombstone) => mayHide(tombstone, facts, cleanThrough));
      return { ...facts, sizeBytes, isBusy, hasDeletes };
    });
  }

  /** Makes `files` known. */
  async survey(): Promise<void> {
    if (this.files !== undefined || this.isRetired) return;
    // Loading copes with whatever stops a survey, or else reports it.
    const files = await surveyFiles(this.context, this.id).catch(() => this.whenOpen(summarise));
    this.closedFiles ??= files;
  }

  async visitSeries(visit: KeyVisitor): Promise<void> {
    await this.survey();
    if (!this.isOpen && this.logs.size === 0 && !this.plannedFiles().some((file) => file.hasDeletes)) {
      if (this.isRetired || (await surveyFiles(this.context, this.id, visit).catch(() => undefined))) return;
    }
    const index = await this.whenOpen((open) => open.contents.index);
    for (let series = 0, count = index.keys.size; series < count; series++) {
      if (index.isLive(series)) index.keys.visit(series, visit);
      if (series % KEYS_PER_TURN === KEYS_PER_TURN - 1) await this.context.host.clock.yield();
    }
  }

  /** Finishes the writes in its mailbox. What is not flushed stays in the logs. */
  close(): Promise<void> {
    const { actor } = this;
    if (actor === undefined) return this.closing ?? Promise.resolve();
    this.actor = undefined;
    this.closing = actor.stop().then(() => {
      this.closing = undefined;
    });
    this.onChange(this);
    return this.closing;
  }

  /** Closes it, and holds its writes and reads back while `change` adds data files. */
  async whileClosed(change: () => Promise<void>): Promise<void> {
    while (this.closing !== undefined) await this.closing;
    if (this.isRetired) throw new StorageError(`shard ${this.id} was closed`);
    const { actor } = this;
    this.actor = undefined;
    const changed = (actor?.stop() ?? Promise.resolve()).then(change);
    const reopen = (): void => {
      this.closedFiles = undefined;
      this.closing = undefined;
      this.census.noteRemoval();
    };
    this.closing = changed.then(reopen, reopen);
    if (actor !== undefined) this.onChange(this);
    await changed;
  }

  /** Closes it for good. */
  retire(): Promise<void> {
    this.isRetired = true;
    return this.close();
  }

  /** Calls `use` in the same turn in which the shard is found loaded and up to date. */
  async whenOpen<T>(use: (open: OpenShard) => T | Promise<T>): Promise<T> {
    for (;;) {
      const current = this.actor?.current;
      if (current !== undefined) return use(current);
      await (this.closing ?? this.ask('refresh'));
    }
  }

  /** An actor that closes turns away the senders that still wait for room in its mailbox. They go to the next one. */
  private async ask(message: ShardMessage): Promise<void> {
    for (;;) {
      while (this.closing !== undefined) await this.closing;
      const actor = this.wake();
      try {
        return await actor.ask(message);
      } catch (error) {
        if (!(error instanceof ActorUnavailableError) || actor === this.actor) throw error;
      }
    }
  }

  private wake(): ShardActor {
    if (this.isRetired) throw new StorageError(`shard ${this.id} was closed`);
    if (this.actor !== undefined) return this.actor;
    this.actor = new ShardActor(this.context, this, this.damaged, {
      changed: () => {
        this.recordMemory();
        this.continueFlush();
      },
      closed: (open) => {
        this.closedFiles = summarise(open);
        this.unloads++;
        this.recordMemory();
      },
    });
    this.onChange(this);
    return this.actor;
  }

  private flushed(): void {
    this.retryFlushAtMs = 0;
    this.recordMemory();
    this.onChange(this);
  }

  private recordMemory(): void {
    const { loaded } = this;
    this.context.memory.record(this, loaded === undefined ? 0 : loaded.activeBytes + loaded.frozenBytes);
  }

  /** Starts on whatever `error` calls for, and returns the error that callers should see. */
  explain(error: unknown): unknown {
    const isDamage = error instanceof DamagedFileError;
    if (!isDamage && !(error instanceof PublishError)) return error;
    if (isDamage) this.damaged.set(error.path, error);
    this.actor?.distrust();
    // The supervisor logs why an actor cannot start.
    void this.whenOpen(() => undefined).catch(() => undefined);
    return isDamage ? new ShardDamagedError(this.id, error) : error;
  }
}

function summarise({ contents }: OpenShard): FileSummary[] {
  return contents.files.map((file) => summariseOpenFile(file, contents.lastTombstoneId));
}
