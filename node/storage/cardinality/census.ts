import type { Host } from '../../../shared/host/host.ts';
import type { Semaphore } from '../../../shared/semaphore.ts';
import type { StorageSettings } from '../settings.ts';
import { waitAtMost } from '../wait-at-most.ts';
import { Tally } from './tally.ts';

export type KeyVisitor = (key: DataView, start: number, end: number) => void;

/** What the census needs of a shard. */
export interface CountedShard {
  readonly id: number;
  lastTombstoneId(): number;
  /** Visits the key of each series that has a visible value, perhaps more than once. */
  visitSeries(visit: KeyVisitor): Promise<void>;
}

/** How long a count may hold writes back. Past this they are judged by what has been counted so far. */
const MAX_WAIT_MS = 2000;

/**
 * The cardinality of one database on this node. It is counted from the shards in the background, kept up by writes,
 * and counted again after deletes, until when it is too high.
 */
export class Census {
  readonly shards = new Set<CountedShard>();
  tally = new Tally();
  private state: 'uncounted' | 'stale' | 'exact' = 'uncounted';
  private removals = 0;
  private lastTombstoneId = 0;
  private tombstonesMayHaveChanged = false;
  private counting: { readonly tally: Tally; readonly done: Promise<void>; waited?: Promise<void> } | undefined;

  constructor(
    readonly databaseName: string,
    private readonly host: Host,
    private readonly settings: StorageSettings,
    private readonly turns: Semaphore,
  ) {}

  get isExact(): boolean {
    if (this.tombstonesMayHaveChanged) this.checkTombstones();
    return this.state === 'exact';
  }

  readonly add: KeyVisitor = (key, start, end) => {
    this.tally.add(key, start, end);
    if (this.counting !== undefined && this.counting.tally !== this.tally) this.counting.tally.add(key, start, end);
  };

  /** Says that some series may be gone. */
  noteRemoval(): void {
    this.removals++;
    if (this.state === 'exact') this.state = 'stale';
  }

  noteTombstones(): void {
    this.tombstonesMayHaveChanged = true;
  }

  /** What a client's write of so many series should wait for, if the limits might otherwise misjudge it. */
  beforeWrite(seriesCount: number): Promise<void> | undefined {
    const mostNewSeries = this.state === 'uncounted' ? Number.POSITIVE_INFINITY : seriesCount;
    if (!this.tally.isNearLimits(mostNewSeries, this.settings) || this.isExact) return undefined;
    const done = this.count();
    if (this.counting === undefined) return undefined;
    // All writers share one wait, so a count that has outlasted it holds no later one back.
    this.counting.waited ??= waitAtMost(this.host.clock, MAX_WAIT_MS, done);
    return this.counting.waited;
  }

  /** Starts a count, or joins the one under way. Never rejects. */
  count(): Promise<void> {
    if (this.counting !== undefined) return this.counting.done;
    const tally = this.state === 'uncounted' ? this.tally : new Tally();
    const done = this.turns
      .run(() => this.countInto(tally))
      .then(() => {
        this.counting = undefined;
      });
    this.counting = { tally, done };
    return done;
  }

  private checkTombstones(): void {
    this.tombstonesMayHaveChanged = false;
    const known = this.lastTombstoneId;
    for (const shard of this.shards) this.lastTombstoneId = Math.max(this.lastTombstoneId, shard.lastTombstoneId());
    if (this.lastTombstoneId > known) this.noteRemoval();
  }

  private async countInto(tally: Tally): Promise<void> {
    this.checkTombstones();
    const { removals } = this;
    // The newest shards hold most of what is being written.
    for (const shard of [...this.shards].sort((a, b) => b.id - a.id)) {
      await shard
        .visitSeries((key, start, end) => tally.add(key, start, end))
        .catch((error) => this.host.log.debug({ shard_id: shard.id, error }, 'Left a shard out of a series count'));
    }
    this.tally = tally;
    this.state = removals === this.removals ? 'exact' : 'stale';
  }
}
