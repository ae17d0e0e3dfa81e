import type { Clock } from '../../../shared/host/clock.ts';

const SLICE_MS = 10;

/** Cuts a long loop into slices: `if (pacer.isDue) await pacer.pause()`. */
export class Pacer {
  private sliceEndMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {
    this.sliceEndMs = clock.monotonicMs() + SLICE_MS;
  }

  get isDue(): boolean {
    return this.clock.monotonicMs() > this.sliceEndMs;
  }

  /** Lets other work run, and throws if the signal has aborted. */
  async pause(): Promise<void> {
    await this.clock.yield();
    this.signal.throwIfAborted();
    this.sliceEndMs = this.clock.monotonicMs() + SLICE_MS;
  }
}
