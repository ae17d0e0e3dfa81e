import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const SWEEP_MS = 10;
/** Buffers that outlive a young collection wait for a full one, which is due when they have grown by this much. */
const FULL_SWEEP_BYTES = 12 << 20;

/**
 * V8 counts the memory of buffers against a heap limit that it sets just above the live heap. Ours is small, and writes
 * pass tens of megabytes of buffers a second through it, so by default full collections run back to back and take a third
 * of the processor. With the most room that V8 would ever choose itself, those buffers die in cheap young collections.
 */
export function leaveRoomForBuffers(): void {
  setFlagsFromString('--heap-growing-percent=300');
}

/**
 * By default the optimising compiler inlines so much that it takes a fifth of the processor in a node's first minutes of
 * writes, again on every thread. Less than this slows queries.
 */
export function compileSparingly(): void {
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=400');
}

/**
 * For a worker, whose tasks make many buffers and few objects. V8 would let tens of megabytes of dead buffers gather on each
 * thread, which the allocator then keeps. This collects them often, for as long as `isBusy`.
 */
export class BufferSweeper {
  private readonly collect: (options?: { type: 'minor' }) => void;
  private survivingBytes = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor() {
    setFlagsFromString('--expose-gc');
    this.collect = runInNewContext('gc');
  }

  set isBusy(isBusy: boolean) {
    if (isBusy) this.timer ??= setInterval(() => this.sweep(), SWEEP_MS);
    else this.timer = void clearInterval(this.timer);
  }

  private sweep(): void {
    this.collect({ type: 'minor' });
    const heldBytes = getHeapStatistics().external_memory;
    this.survivingBytes = Math.min(this.survivingBytes, heldBytes);
    if (heldBytes < this.survivingBytes + FULL_SWEEP_BYTES) return;
    this.collect();
    // Buffers are freed in the background, so a later sweep finds how many really survived.
    this.survivingBytes = heldBytes;
  }
}
