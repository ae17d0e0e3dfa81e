import { setImmediate } from 'node:timers/promises';
import type { Clock, Timer } from '../clock.ts';
import { sleepOn } from '../sleep.ts';

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class SystemClock implements Clock {
  private originMs = performance.timeOrigin;

  /** `Date` has only milliseconds, so the monotonic clock supplies the rest and is kept within `Date`'s millisecond. */
  wallMicros(): number {
    const earliestMs = Date.now();
    const elapsedMs = performance.now();
    const latestMs = Date.now() + 0.999;
    this.originMs = Math.min(Math.max(this.originMs, earliestMs - elapsedMs), latestMs - elapsedMs);
    return Math.round((this.originMs + elapsedMs) * 1000);
  }

  monotonicMs(): number {
    return performance.now();
  }

  after(delayMs: number, action: () => void): Timer {
    let timeout: NodeJS.Timeout;
    const wait = (leftMs: number): void => {
      timeout =
        leftMs > LONGEST_TIMER_MS
          ? setTimeout(wait, LONGEST_TIMER_MS, leftMs - LONGEST_TIMER_MS)
          : setTimeout(action, Math.ceil(leftMs));
    };
    wait(delayMs);
    return { cancel: () => clearTimeout(timeout) };
  }

  sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
    return sleepOn(this, delayMs, signal);
  }

  yield(): Promise<void> {
    return setImmediate();
  }
}
