import type { Random } from '../host/random.ts';

/** Delays that double from `firstMs` to `longestMs`, each shortened by up to a quarter so that peers fall out of step. */
export class Backoff {
  private delayMs: number;

  constructor(
    private readonly random: Random,
    private readonly firstMs: number,
    private readonly longestMs: number,
  ) {
    this.delayMs = firstMs;
  }

  nextMs(): number {
    const delayMs = Math.min(this.delayMs, this.longestMs);
    this.delayMs = delayMs * 2;
    return delayMs * (1 - this.random.fraction() / 4);
  }

  reset(): void {
    this.delayMs = this.firstMs;
  }
}
