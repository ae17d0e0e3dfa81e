import { createHistogram } from 'node:perf_hooks';
import { messageOf } from '../../shared/errors.ts';

const MAX_DISTINCT_ERRORS = 5;
const MAX_ERROR_CHARACTERS = 300;
const DAY_MICROS = 86_400e6;

/** To three significant digits. */
export interface ResponseTimes {
  readonly mean: number;
  readonly standardDeviation: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
}

export interface Outcome {
  readonly seconds: number;
  readonly successes: number;
  readonly failures: number;
  readonly retries: number;
  /** Requests that got no verdict, because the statement or the run was stopped. */
  readonly skipped: number;
  /** Of the successes, if there are any. */
  readonly responseMs: ResponseTimes | undefined;
  /** The first few that differ. */
  readonly errors: readonly string[];
}

/** Counts the requests of one statement, in memory that does not grow with their number. */
export class Tally {
  private successes = 0;
  private failures = 0;
  private retries = 0;
  private sizeBytes = 0;
  private readonly errors = new Set<string>();
  private readonly micros = createHistogram({ highest: DAY_MICROS });
  private readonly startMs = performance.now();

  constructor(
    private readonly requests: number,
    private readonly onNewError: (message: string) => void,
  ) {}

  get meanBytes(): number {
    return Math.round(this.sizeBytes / (this.successes || 1));
  }

  /** Times a request that returns a size, from its first attempt to its last. Returns the number of attempts. */
  async time(request: (onAttempt: () => void) => Promise<number>): Promise<number> {
    let attempts = 0;
    const startMs = performance.now();
    const sizeBytes = await request(() => {
      if (attempts++ > 0) this.retries++;
    });
    this.micros.record(Math.min(DAY_MICROS, Math.ceil(1000 * (performance.now() - startMs))));
    this.sizeBytes += sizeBytes;
    this.successes++;
    return attempts;
  }

  fail(error: unknown): void {
    this.failures++;
    const message = messageOf(error).slice(0, MAX_ERROR_CHARACTERS);
    if (this.errors.size === MAX_DISTINCT_ERRORS || this.errors.has(message)) return;
    this.errors.add(message);
    this.onNewError(message);
  }

  outcome(): Outcome {
    const { successes, failures, retries } = this;
    return {
      seconds: Math.ceil(1000 * (performance.now() - this.startMs)) / 1e6,
      successes,
      failures,
      retries,
      skipped: this.requests - successes - failures,
      responseMs: successes === 0 ? undefined : this.responseTimes(),
      errors: [...this.errors],
    };
  }

  private responseTimes(): ResponseTimes {
    const { micros } = this;
    const inMs = (value: number): number => Number((value / 1000).toPrecision(3));
    return {
      mean: inMs(micros.mean),
      standardDeviation: inMs(micros.stddev),
      p50: inMs(micros.percentile(50)),
      p95: inMs(micros.percentile(95)),
      p99: inMs(micros.percentile(99)),
      max: inMs(micros.max),
    };
  }
}
