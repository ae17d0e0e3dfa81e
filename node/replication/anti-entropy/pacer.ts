import type { Clock } from '../../../shared/host/clock.ts';
import type { Pace } from '../../storage/repair/pace.ts';

/** Time that went unused may be made up for, up to this much, so that slow timers do not lower the rate. */
const CREDIT_MS = 50;

/** Keeps all the work that it paces together under one rate. */
export class Pacer {
  private paidUntilMs = Number.NEGATIVE_INFINITY;

  /** A rate of 0 is no limit. */
  constructor(
    private readonly clock: Clock,
    private readonly bytesPerSecond: number,
  ) {}

  until(signal: AbortSignal): Pace {
    return async (bytes) => {
      const nowMs = this.clock.monotonicMs();
      const costMs = this.bytesPerSecond === 0 ? 0 : (1000 * bytes) / this.bytesPerSecond;
      this.paidUntilMs = Math.max(this.paidUntilMs, nowMs - CREDIT_MS) + costMs;
      await (this.paidUntilMs > nowMs ? this.clock.sleep(this.paidUntilMs - nowMs, signal) : this.clock.yield());
      signal.throwIfAborted();
    };
  }
}
