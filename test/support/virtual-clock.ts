import { setImmediate } from 'node:timers/promises';
import type { Clock, Timer } from '../../shared/host/clock.ts';
import { sleepOn } from '../../shared/host/sleep.ts';

const DEFAULT_START_MICROS = Date.UTC(2025, 0, 1) * 1000;
const DEFAULT_LIMIT_MS = 10 * 60_000;

interface Scheduled {
  readonly dueMs: number;
  action: (() => void) | undefined;
}

abstract class TimerClock implements Clock {
  abstract wallMicros(): number;
  abstract monotonicMs(): number;
  abstract after(delayMs: number, action: () => void): Timer;

  sleep(delayMs: number, signal?: AbortSignal): Promise<void> {
    return sleepOn(this, delayMs, signal);
  }

  yield(): Promise<void> {
    return this.sleep(0);
  }
}

/**
 * Time that passes only inside `advance`, `run` and `runUntil`. Timers fire in order of time, then of creation, and
 * promises settle between them. It cannot wait for real I/O, so pair it with a `MemoryDisk`.
 */
export class VirtualClock extends TimerClock {
  private nowMs = 0;
  /** Latest first, so that the next to fire is popped. */
  private readonly timers: Scheduled[] = [];

  constructor(private readonly startMicros = DEFAULT_START_MICROS) {
    super();
  }

  wallMicros(): number {
    return this.startMicros + Math.floor(this.nowMs * 1000);
  }

  monotonicMs(): number {
    return this.nowMs;
  }

  after(delayMs: number, action: () => void): Timer {
    const timer: Scheduled = { dueMs: this.nowMs + Math.max(0, delayMs), action };
    let low = 0;
    for (let high = this.timers.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.timers[middle].dueMs > timer.dueMs) low = middle + 1;
      else high = middle;
    }
    this.timers.splice(low, 0, timer);
    return {
      cancel: () => {
        timer.action = undefined;
      },
    };
  }

  /** The timers that have neither fired nor been cancelled. */
  get pendingTimers(): number {
    return this.timers.filter((timer) => timer.action !== undefined).length;
  }

  /** One process's view of this clock. */
  forProcess(skewMs = 0): ProcessClock {
    return new ProcessClock(this, skewMs);
  }

  async advance(durationMs: number): Promise<void> {
    const endMs = this.nowMs + durationMs;
    do await setImmediate();
    while (this.fireNext(endMs));
    this.nowMs = endMs;
  }

  /** Lets time pass until `condition` holds, and throws if that takes over `limitMs`. */
  async runUntil(condition: () => boolean, limitMs = DEFAULT_LIMIT_MS): Promise<void> {
    const endMs = this.nowMs + limitMs;
    for (await setImmediate(); !condition(); await setImmediate()) {
      if (!this.fireNext(endMs)) throw new Error(`still waiting after ${limitMs} ms of virtual time`);
    }
  }

  /** Lets time pass until `work` settles. */
  async run<T>(work: Promise<T>, limitMs = DEFAULT_LIMIT_MS): Promise<T> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
    };
    work.then(settle, settle);
    await this.runUntil(() => isSettled, limitMs);
    return work;
  }

  private fireNext(endMs: number): boolean {
    for (let timer = this.timers.at(-1); timer !== undefined && timer.dueMs <= endMs; timer = this.timers.at(-1)) {
      this.timers.pop();
      if (timer.action === undefined) continue;
      this.nowMs = timer.dueMs;
      timer.action();
      return true;
    }
    return false;
  }
}

export class ProcessClock extends TimerClock {
  private isCrashed = false;
  private held: (() => void)[] | undefined;

  constructor(
    private readonly world: VirtualClock,
    /** How far this wall clock is ahead. Set it to make the clock jump. */
    public skewMs: number,
  ) {
    super();
  }

  wallMicros(): number {
    return this.world.wallMicros() + Math.round(this.skewMs * 1000);
  }

  monotonicMs(): number {
    return this.world.monotonicMs();
  }

  after(delayMs: number, action: () => void): Timer {
    let isCancelled = false;
    const timer = this.world.after(delayMs, () => this.whenRunning(() => isCancelled || action()));
    return {
      cancel: () => {
        isCancelled = true;
        timer.cancel();
      },
    };
  }

  /** Runs `action` now, or after `resume` if the process is paused, or never if it has crashed. */
  whenRunning(action: () => void): void {
    if (this.held !== undefined) this.held.push(action);
    else if (!this.isCrashed) action();
  }

  /** Holds back timers and `whenRunning`, as SIGSTOP would. */
  pause(): void {
    this.held ??= [];
  }

  resume(): void {
    for (const action of this.held ?? []) this.after(0, action);
    this.held = undefined;
  }

  /** No timer of this process fires again, whether it was set before or after. */
  crash(): void {
    this.isCrashed = true;
  }
}
