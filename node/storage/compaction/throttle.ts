import type { Clock } from '../../../shared/host/clock.ts';

export const REFILL_INTERVAL_MS = 50;

/** A token bucket of bytes that all compactions share. The main thread fills it, and workers may overdraw it. */
export class Throttle {
  /** Undefined when there is no limit. */
  readonly tokens: BigInt64Array | undefined;
  private filledMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly bytesPerSecond: number,
    private readonly burstBytes: number,
  ) {
    this.filledMs = clock.monotonicMs();
    if (bytesPerSecond === 0) return;
    this.tokens = new BigInt64Array(new SharedArrayBuffer(8));
    this.tokens[0] = BigInt(burstBytes);
  }

  refill(): void {
    if (this.tokens === undefined) return;
    const nowMs = this.clock.monotonicMs();
    const earned = Math.floor(((nowMs - this.filledMs) / 1000) * this.bytesPerSecond);
    if (earned === 0) return;
    this.filledMs = nowMs;
    Atomics.add(this.tokens, 0, BigInt(Math.min(earned, this.burstBytes - Number(Atomics.load(this.tokens, 0)))));
  }

  /** Above 100 while the bucket is overdrawn, and below 0 while it holds more than a second's worth. */
  usagePercentage(): number {
    if (this.tokens === undefined) return 0;
    this.refill();
    return Math.round(10_000 * (1 - Number(Atomics.load(this.tokens, 0)) / this.bytesPerSecond)) / 100;
  }
}

/** Takes tokens for I/O that has been done, and waits until the debt is paid. */
export async function spend(
  tokens: BigInt64Array,
  sizeBytes: number,
  clock: Clock,
  signal: AbortSignal,
): Promise<void> {
  Atomics.sub(tokens, 0, BigInt(sizeBytes));
  while (Atomics.load(tokens, 0) < 0n) await clock.sleep(REFILL_INTERVAL_MS, signal);
}
