/** Runs steps one at a time and in order, while the caller prepares the next. */
export class Relay {
  private current: Promise<void> = Promise.resolve();

  /** Waits for the step before, and rejects if that failed. */
  async start(step: () => Promise<void>): Promise<void> {
    await this.current;
    this.current = step();
    this.current.catch(() => undefined);
  }

  finish(): Promise<void> {
    return this.current;
  }
}
