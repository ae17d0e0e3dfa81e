import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../shared/errors.ts';
import { type AdminClient, ConnectionError, RefusedError } from './admin-client.ts';

const FIRST_CHECK_MS = 50;
const LONGEST_CHECK_MS = 1000;

/**
 * Asks until `isOver` says so of a job that the cluster carries out by itself. The coordinator may be out of reach for
 * the length of `-timeout`, as in a restart.
 */
export async function awaitJob({ connection }: AdminClient, isOver: () => Promise<boolean>): Promise<void> {
  let answeredMs = performance.now();
  for (let delayMs = FIRST_CHECK_MS; ; delayMs = Math.min(1.5 * delayMs, LONGEST_CHECK_MS)) {
    try {
      if (await isOver()) return;
      answeredMs = performance.now();
    } catch (cause) {
      const isOutage = cause instanceof ConnectionError || (cause instanceof RefusedError && cause.status === 503);
      if (!isOutage) throw cause;
      if (performance.now() - answeredMs >= connection.timeoutMs) {
        throw new Error(`${messageOf(cause)}; the work goes on, and copy-shard-status shows it`, { cause });
      }
    }
    await sleep(delayMs);
  }
}
