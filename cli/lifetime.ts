import { once } from 'node:events';
import { Teardown } from '../shared/teardown.ts';

/** A terminal and a parent such as npm each pass on the same Ctrl-C, so a repeat this soon is not a second one. */
const ECHO_MS = 1000;
const INTERRUPTED_STATUS = 130;

/** What a long-running command has started, and when to stop it: on SIGTERM, on SIGINT, or when told to `fail`. */
export class Lifetime {
  /** Listeners start before the parts behind them, and yet must also stop before them. */
  readonly listeners = new Teardown();
  readonly parts = new Teardown();
  private readonly controller = new AbortController();
  private readonly failures: unknown[] = [];

  /** Aborts when it is time to stop. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** As SIGTERM. */
  end(): void {
    this.controller.abort();
  }

  fail(error: unknown): void {
    this.failures.push(error);
    this.controller.abort();
  }

  /** Starts, waits for the time to stop, and stops whatever did start. Throws the first failure. */
  async run(start: () => Promise<void>): Promise<void> {
    this.watchSignals();
    const ended = once(this.signal, 'abort');
    try {
      await start();
      await ended;
    } catch (error) {
      if (!this.signal.aborted || error !== this.signal.reason) this.fail(error);
    }
    for (const teardown of [this.listeners, this.parts]) await teardown.run().catch((error) => this.fail(error));
    if (this.failures.length > 0) throw this.failures[0];
  }

  private watchSignals(): void {
    let interruptedMs: number | undefined;
    process.on('SIGTERM', () => this.controller.abort());
    process.on('SIGINT', () => {
      interruptedMs ??= performance.now();
      if (performance.now() - interruptedMs > ECHO_MS) process.exit(INTERRUPTED_STATUS);
      this.controller.abort();
    });
  }
}
