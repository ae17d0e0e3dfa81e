import type { Clock } from './clock.ts';
import type { Disk } from './disk.ts';

export interface TaskContext {
  readonly disk: Disk;
  readonly clock: Clock;
  readonly signal: AbortSignal;
}

/** Work for another thread. Input and output must survive a structured clone; an error keeps its `name` and `code`. */
export interface Task<Input, Output> {
  /** The `import.meta.url` of the module that exports this task as `name`. */
  readonly moduleUrl: string;
  readonly name: string;
  /**
   * Where it may run, if not anywhere. Each thread compiles and caches for itself, so a task is cheapest where others of
   * its kind ran; and work that a client waits on should not share a thread with work that takes minutes.
   */
  readonly threads?: 'last' | 'all but the last';
  run(input: Input, context: TaskContext): Promise<Output>;
  /** Those of the output to move back rather than copy. */
  buffersToMove?(output: Output): ArrayBuffer[];
}

export interface TaskOptions {
  /** Buffers to move to the other thread rather than copy. */
  readonly transfer?: readonly ArrayBuffer[];
  readonly signal?: AbortSignal;
}

/** Runs tasks: on threads in production, in place in a simulation. Tasks on one thread interleave where they await. */
export interface Workers {
  /** How many tasks can make progress at once. */
  readonly size: number;
  /** Whether the task would now have to share its thread with tasks of another kind. */
  isCrowded(task: Task<never, unknown>): boolean;
  run<Input, Output>(task: Task<Input, Output>, input: Input, options?: TaskOptions): Promise<Output>;
}
