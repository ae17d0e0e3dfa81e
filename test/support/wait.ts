import { setTimeout } from 'node:timers/promises';

const POLL_MS = 25;

/** Calls `check` until it neither throws nor returns false, and gives its result. At the deadline its failure stands. */
export async function eventually<T>(check: () => T | Promise<T>, timeoutMs = 90_000): Promise<T> {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`still false after ${timeoutMs} ms: ${check}`);
    } catch (error) {
      if (performance.now() >= deadlineMs) throw error;
    }
    await setTimeout(POLL_MS);
  }
}
