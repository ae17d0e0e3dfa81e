import type { Clock } from '../../shared/host/clock.ts';

/** Resolves when `work` settles, either way, or after `limitMs`. The work itself goes on. */
export function waitAtMost(clock: Clock, limitMs: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = clock.after(limitMs, resolve);
    const wake = (): void => resolve(timer.cancel());
    work.then(wake, wake);
  });
}
