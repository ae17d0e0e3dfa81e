import { type Frame, type Frames, sizeOfRows } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';

interface Shared {
  readonly frame: Frame;
  readonly bytes: number;
  readers: number;
}

/** Lets `count` consumers read one stream. What one has read and another has not is charged to the memory budget. */
export function fanOut(input: Frames, count: number, meter: Meter): Frames[] {
  if (count === 1) return [input];
  const source = input[Symbol.asyncIterator]();
  const queues = new Set(Array.from({ length: count }, (): Shared[] => []));
  let pulling: Promise<void> | undefined;
  let ended = false;

  async function pull(): Promise<void> {
    const next = await source.next();
    if (next.done) ended = true;
    else {
      const shared = { frame: next.value, bytes: sizeOfRows(next.value), readers: queues.size };
      meter.hold(shared.bytes);
      for (const queue of queues) queue.push(shared);
    }
    pulling = undefined;
  }

  function leave(shared: Shared): void {
    if (--shared.readers === 0) meter.release(shared.bytes);
  }

  async function* read(queue: Shared[]): Frames {
    try {
      for (;;) {
        const shared = queue.shift();
        if (shared !== undefined) {
          leave(shared);
          yield shared.frame;
        } else if (ended) return;
        else {
          pulling ??= pull();
          await pulling;
        }
      }
    } finally {
      queues.delete(queue);
      queue.forEach(leave);
      if (queues.size === 0) await source.return?.();
    }
  }

  return Array.from(queues, read);
}
