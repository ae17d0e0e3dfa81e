import { MICROSECOND } from '../time/duration.ts';
import type { Timestamp } from '../time/range.ts';

export interface Timer {
  cancel(): void;
}

export interface Clock {
  /** Whole microseconds since the Unix epoch. May jump in either direction. */
  wallMicros(): number;
  /** Milliseconds since some fixed moment. Never goes back. */
  monotonicMs(): number;
  /** Runs `action` once, after `delayMs`. */
  after(delayMs: number, action: () => void): Timer;
  /** Rejects with the signal's reason if it aborts first. */
  sleep(delayMs: number, signal?: AbortSignal): Promise<void>;
  /** Lets waiting I/O and timers run. Long computations call this between slices. */
  yield(): Promise<void>;
}

export function wallTime(clock: Clock): Timestamp {
  return BigInt(clock.wallMicros()) * MICROSECOND;
}
