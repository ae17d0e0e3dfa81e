import { setTimeout } from 'node:timers/promises';
import { Backoff } from '../shared/actor/backoff.ts';
import { systemRandom } from '../shared/host/system/random.ts';
import { Endpoint } from './endpoint.ts';
import { ResponseError, TidemarkError } from './errors.ts';
import type { ClientOptions } from './options.ts';

const DEFAULT_RETRY_FOR_MS = 30_000;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

interface Persistence {
  /** If not, a refusal is retried only where it shows that the request did not run. */
  readonly isRepeatable: boolean;
  readonly signal?: AbortSignal;
  readonly retryForMs?: number;
  /** Counts requests, to begin each at the next node in turn rather than at the preferred one. */
  readonly turn?: number;
}

/** Keeps to one node until it fails, and then tries each of the others before it pauses. */
export class Failover {
  private readonly endpoints: readonly Endpoint[];
  private preferred = 0;
  private isClosed = false;

  constructor(private readonly options: ClientOptions) {
    this.endpoints = [options.url].flat().map((url) => new Endpoint(String(url), options));
    if (this.endpoints.length === 0) throw new TypeError('a client needs at least one URL');
  }

  async run<T>(attempt: (endpoint: Endpoint) => Promise<T>, persistence: Persistence): Promise<T> {
    const { signal, retryForMs = this.options.retryForMs ?? DEFAULT_RETRY_FOR_MS } = persistence;
    const backoff = new Backoff(systemRandom, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    const first = persistence.turn ?? this.preferred;
    let deadlineMs: number | undefined;
    for (let tries = 1; ; tries++) {
      if (this.isClosed) throw new TidemarkError('the client is closed', false);
      const index = (first + tries - 1) % this.endpoints.length;
      try {
        return await attempt(this.endpoints[index]);
      } catch (error) {
        if (!(error instanceof TidemarkError) || !mayRetry(error, persistence)) throw error;
        if (this.preferred === index) this.preferred = (index + 1) % this.endpoints.length;
        deadlineMs ??= performance.now() + retryForMs;
        const leftMs = deadlineMs - performance.now();
        const hasTriedAll = tries % this.endpoints.length === 0;
        if (hasTriedAll && leftMs <= 0) throw error;
        this.options.onRetry?.(error);
        if (hasTriedAll) await pause(Math.min(backoff.nextMs(), leftMs), signal);
      }
    }
  }

  close(): void {
    this.isClosed = true;
    for (const endpoint of this.endpoints) endpoint.close();
  }
}

function mayRetry(error: TidemarkError, { isRepeatable }: Persistence): boolean {
  if (isRepeatable || !(error instanceof ResponseError)) return error.isRetryable;
  return error.status === 503 || error.status === 429;
}

function pause(durationMs: number, signal: AbortSignal | undefined): Promise<void> {
  return setTimeout(durationMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
}
