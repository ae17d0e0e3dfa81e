import { onAbort } from './abort.ts';

interface Waiter {
  readonly weight: number;
  admit(): void;
}

/** Bounds the weight of the work under way, first come first served. Work heavier than the whole bound runs alone. */
export class Semaphore {
  private used = 0;
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly capacity: number) {}

  get isIdle(): boolean {
    return this.used === 0;
  }

  /** `signal` ends only the wait for room. */
  async run<T>(work: () => Promise<T>, signal?: AbortSignal, weight = 1): Promise<T> {
    if (this.waiters.size === 0 && this.fits(weight)) this.used += weight;
    else await this.waitForRoom(weight, signal);
    try {
      return await work();
    } finally {
      this.used -= weight;
      this.admitWaiters();
    }
  }

  private fits(weight: number): boolean {
    return this.used === 0 || this.used + weight <= this.capacity;
  }

  private waitForRoom(weight: number, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, (reason) => {
        this.waiters.delete(waiter);
        reject(reason);
        this.admitWaiters();
      });
      const waiter: Waiter = { weight, admit: () => resolve(stopListening()) };
      this.waiters.add(waiter);
    });
  }

  private admitWaiters(): void {
    for (const waiter of this.waiters) {
      if (!this.fits(waiter.weight)) return;
      this.waiters.delete(waiter);
      this.used += waiter.weight;
      waiter.admit();
    }
  }
}
