import type { Logger } from 'pino';

/** A set of callbacks, none of which can disturb the caller or the others by failing. */
export class Listeners<Arguments extends unknown[]> {
  private readonly listeners = new Set<(...values: Arguments) => unknown>();

  constructor(private readonly log: Logger) {}

  add(listener: (...values: Arguments) => unknown): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Calls them all now. Resolves when those that returned a promise have finished. */
  async notify(...values: Arguments): Promise<void> {
    const calls = [...this.listeners].map(async (listener) => {
      try {
        await listener(...values);
      } catch (error) {
        this.log.error({ error }, 'Metadata listener failed');
      }
    });
    await Promise.all(calls);
  }
}
