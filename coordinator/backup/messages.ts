import type { Message } from '../../shared/backup/api.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Clock } from '../../shared/host/clock.ts';

/** Well within the time-out that a client is likely to have for a silent connection. */
const PULSE_MS = 500;

type Item = Message | Uint8Array;

/** The body of a streamed reply. It is never silent for long, and its last line says whether `items` ended or failed. */
export async function* encodeMessages(clock: Clock, items: AsyncGenerator<Item, void>): AsyncGenerator<Uint8Array> {
  try {
    for await (const item of withPulse(clock, items)) {
      yield lineOf(item instanceof Uint8Array ? { kind: 'bytes', length: item.length } : item);
      if (item instanceof Uint8Array) yield item;
    }
    yield lineOf({ kind: 'end' });
  } catch (error) {
    yield lineOf({ kind: 'error', reason: messageOf(error) });
  }
}

function lineOf(message: Message): Uint8Array {
  return Buffer.from(`${JSON.stringify(message)}\n`);
}

async function* withPulse(clock: Clock, items: AsyncGenerator<Item, void>): AsyncGenerator<Item, void> {
  try {
    for (;;) {
      const next = items.next();
      let isSettled = false;
      let wake = (): void => undefined;
      const settle = (): void => {
        isSettled = true;
        wake();
      };
      next.then(settle, settle);
      while (!isSettled) {
        const timer = clock.after(PULSE_MS, () => wake());
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        timer.cancel();
        if (!isSettled) yield { kind: 'working' };
      }
      const { done, value } = await next;
      if (done) return;
      yield value;
    }
  } finally {
    // It waits its turn behind a step under way, which the request's signal is ending.
    items.return().catch(() => undefined);
  }
}
