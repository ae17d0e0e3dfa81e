import type { Clock } from '../../shared/host/clock.ts';
import { ThrottledError } from './errors.ts';
import type { HttpSettings } from './settings.ts';

/** Requests that wait, first come first served, each for at most `timeoutMs`. */
class WaitingLine<Key> {
  private readonly waiting = new Map<Key, () => void>();

  constructor(
    private readonly clock: Clock,
    private readonly timeoutMs: number,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  keys(): Iterable<Key> {
    return this.waiting.keys();
  }

  wait(key: Key): Promise<void> {
    return new Promise((resolve, reject) => {
      const expire = (): void => {
        this.waiting.delete(key);
        reject(new ThrottledError('exceeds timeout'));
      };
      const timer = this.timeoutMs > 0 ? this.clock.after(this.timeoutMs, expire) : undefined;
      this.waiting.set(key, () => {
        timer?.cancel();
        resolve();
      });
    });
  }

  admit(key: Key): void {
    this.waiting.get(key)?.();
    this.waiting.delete(key);
  }
}

/** Enforces `max-concurrent-write-limit` and `max-enqueued-write-limit`. */
export class WriteThrottle {
  private running = 0;
  private readonly line: WaitingLine<symbol>;

  constructor(
    clock: Clock,
    private readonly settings: HttpSettings,
  ) {
    this.line = new WaitingLine(clock, settings['enqueued-write-timeout']);
  }

  async run(write: () => Promise<void>): Promise<void> {
    const limit = this.settings['max-concurrent-write-limit'];
    const lineLimit = this.settings['max-enqueued-write-limit'];
    if (limit === 0 || this.running < limit) this.running++;
    else if (lineLimit > 0 && this.line.size >= lineLimit) throw new ThrottledError('queue full');
    else await this.line.wait(Symbol());
    try {
      await write();
    } finally {
      const [next] = this.line.keys();
      if (next === undefined) this.running--;
      else this.line.admit(next);
    }
  }
}

/** What one body has been charged. */
export interface Account {
  bytes: number;
}

/**
 * Bounds the memory of request bodies. Each is charged as it arrives, since few declare their final size. Over the
 * limit one body at a time is read on, so that some finish and the excess is that body plus a read for each other.
 */
export class BodyBudget {
  private usedBytes = 0;
  /** The body that may exceed the limit. It is one whose bytes are arriving, so a dead client holds nobody up. */
  private overdrawn: Account | undefined;
  private readonly line: WaitingLine<Account>;
  private readonly limitBytes: number;

  constructor(clock: Clock, settings: HttpSettings) {
    this.line = new WaitingLine(clock, settings['enqueued-write-timeout']);
    this.limitBytes = settings['max-buffered-body-size'] || Number.POSITIVE_INFINITY;
  }

  /** Returns a promise if `owner` must wait before it reads on. */
  charge(owner: Account, bytes: number): Promise<void> | undefined {
    owner.bytes += bytes;
    this.usedBytes += bytes;
    return this.tryRead(owner) ? undefined : this.line.wait(owner);
  }

  release(owner: Account): void {
    this.usedBytes -= owner.bytes;
    owner.bytes = 0;
    if (this.overdrawn === owner) this.overdrawn = undefined;
    this.line.admit(owner);
    for (const waiter of this.line.keys()) if (this.tryRead(waiter)) this.line.admit(waiter);
  }

  private tryRead(owner: Account): boolean {
    if (this.usedBytes <= this.limitBytes) return true;
    this.overdrawn ??= owner;
    return this.overdrawn === owner;
  }
}
