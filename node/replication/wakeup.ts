import { onAbort } from '../../shared/abort.ts';
import type { Clock } from '../../shared/host/clock.ts';

/** Lets one loop sleep until something happens. A wake-up that comes while it is busy ends its next wait at once. */
export class Wakeup {
  private isPending = false;
  private endWait: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  wake(): void {
    this.isPending = true;
    this.endWait?.();
  }

  /** Resolves when woken or after `timeoutMs`, which may be infinite. Rejects with the signal's reason. */
  async wait(timeoutMs: number, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (!this.isPending) {
      const end = (): void => this.endWait?.();
      const timer = Number.isFinite(timeoutMs) ? this.clock.after(timeoutMs, end) : undefined;
      const stopListening = onAbort(signal, end);
      await new Promise<void>((resolve) => {
        this.endWait = resolve;
      });
      this.endWait = undefined;
      stopListening();
      timer?.cancel();
    }
    this.isPending = false;
    signal?.throwIfAborted();
  }
}
