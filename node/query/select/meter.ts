import { LimitError } from '../../../shared/errors.ts';
import type { Clock } from '../../../shared/host/clock.ts';
import type { SelectSettings } from './settings.ts';

const SLICE_MS = 8;

/** Reading the clock costs as much as handling dozens of values, so it is read only after this many. */
const VALUES_PER_CLOCK_READ = 8192;

/** A long computation. It yields wherever it can be paused, at least every few milliseconds. */
export type Work<Result> = Generator<undefined, Result, undefined>;

/** A query that holds less than this share of the budget is not refused for what others hold. */
const MODEST_SHARE = 1 / 16;

/** What all the queries on a node share. */
export interface Pool {
  heldBytes: number;
  /** Paused work resumes one at a time, or a thousand scans would each take a slice before any write is seen to. */
  lastTurn: Promise<void>;
}

/** Keeps one query, or one node's share of it, within its limits and off the event loop's back. */
export class Meter {
  private points = 0;
  private heldBytes = 0;
  private isClosed = false;
  private valuesSinceClockRead = 0;
  private valuesPerClockRead = VALUES_PER_CLOCK_READ;
  private sliceEndMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly pool: Pool,
    readonly signal: AbortSignal,
    readonly limits: SelectSettings,
  ) {
    this.sliceEndMs = clock.monotonicMs() + SLICE_MS;
  }

  /** Whether to `pause` now, having handled about `values` more. */
  due(values = VALUES_PER_CLOCK_READ): boolean {
    this.valuesSinceClockRead += values;
    if (this.valuesSinceClockRead < this.valuesPerClockRead) return false;
    this.valuesSinceClockRead = 0;
    return this.signal.aborted || this.clock.monotonicMs() >= this.sliceEndMs;
  }

  /** For work whose cost its values do not show, such as a condition of thousands of terms. */
  alwaysReadClock(): void {
    this.valuesPerClockRead = 0;
  }

  /** Lets other work run. Throws if the query has been stopped. */
  async pause(): Promise<void> {
    this.pool.lastTurn = this.pool.lastTurn.then(() => this.clock.yield());
    await this.pool.lastTurn;
    this.signal.throwIfAborted();
    this.sliceEndMs = this.clock.monotonicMs() + SLICE_MS;
  }

  async run<Result>(work: Work<Result>): Promise<Result> {
    for (;;) {
      const step = work.next();
      if (step.done) return step.value;
      if (this.due()) await this.pause();
    }
  }

  get pointsRead(): number {
    return this.points;
  }

  countPoints(count: number): void {
    this.points += count;
    this.check('max-select-point', this.points);
  }

  /** Charges memory to the node's budget, until `release` or `close`. */
  hold(bytes: number): void {
    this.release(-bytes);
    const limit = this.limits['max-select-memory'];
    if (this.pool.heldBytes > limit && this.heldBytes > limit * MODEST_SHARE)
      this.check('max-select-memory', this.pool.heldBytes);
  }

  release(bytes: number): void {
    if (this.isClosed) return;
    this.heldBytes -= bytes;
    this.pool.heldBytes -= bytes;
  }

  close(): void {
    this.release(this.heldBytes);
    this.isClosed = true;
  }

  check(setting: keyof SelectSettings, value: number | bigint): void {
    const limit = this.limits[setting];
    if (limit > 0 && value > limit) throw new LimitError(setting, limit, value);
  }
}

/** One buffer's share of a query's memory budget. */
export class Holding {
  private bytes = 0;

  constructor(private readonly meter: Meter) {}

  add(bytes: number): void {
    this.bytes += bytes;
    this.meter.hold(bytes);
  }

  clear(): void {
    this.meter.release(this.bytes);
    this.bytes = 0;
  }
}

/** Runs work that is known to be short. */
export function complete<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
