import { Worker } from 'node:worker_threads';
import { onAbort } from '../../abort.ts';
import { DescribedError } from '../../error-description.ts';
import { messageOf } from '../../errors.ts';
import { Roster } from '../../roster.ts';
import type { Task, TaskOptions, Workers } from '../workers.ts';
import type { Order, Report } from './worker-thread.ts';

/** An idle thread is ended, which gives its memory back. */
const IDLE_MS = 30_000;
/** Tasks work in typed arrays and make little garbage, so V8's 48 MiB young generation would be wasted on them. */
const YOUNG_GENERATION_MIB = 6;

/**
 * Up to `size` threads, started when needed. A task goes to the least busy that it may use. An aborted task is waited for, so that it
 * touches no file after `run` has settled. A thread that dies fails its own tasks and is replaced.
 */
export class WorkerPool implements Workers {
  private readonly threads: (Thread | undefined)[] = [];

  constructor(readonly size: number) {}

  async run<Input, Output>(task: Task<Input, Output>, input: Input, options: TaskOptions = {}): Promise<Output> {
    options.signal?.throwIfAborted();
    const place = this.choosePlace(task);
    return (await (this.threads[place] ?? this.start(place)).run(task, input, options)) as Output;
  }

  isCrowded(task: Task<never, unknown>): boolean {
    return this.threads[this.choosePlace(task)]?.runsOtherThan(task.name) ?? false;
  }

  private choosePlace({ threads: allowed }: Task<never, unknown>): number {
    const end = allowed === 'all but the last' ? this.size - 1 : this.size;
    // A thread that has yet to start ranks between an idle one and a busy one.
    const loadAt = (place: number): number => this.threads[place]?.load ?? 0.5;
    let best = allowed === 'last' ? this.size - 1 : 0;
    for (let place = best + 1; place < end; place++) if (loadAt(place) < loadAt(best)) best = place;
    return best;
  }

  private start(place: number): Thread {
    const thread: Thread = new Thread(() => {
      if (this.threads[place] === thread) this.threads[place] = undefined;
    });
    this.threads[place] = thread;
    return thread;
  }
}

class Thread {
  private readonly worker = new Worker(new URL('./worker-thread.js', import.meta.url), {
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB },
  });
  private readonly waiting = new Roster<{ readonly id: number; readonly name: string; settle(report: Report): void }>();
  private readonly idleTimer = setTimeout(() => this.load === 0 && this.end(), IDLE_MS).unref();
  private nextId = 0;

  constructor(private readonly retire: () => void) {
    let cause = 'it exited';
    this.worker.on('message', (report: Report) => {
      for (const { id, settle } of this.waiting.list()) if (id === report.id) settle(report);
    });
    this.worker.on('error', (error) => {
      cause = messageOf(error);
      retire();
    });
    this.worker.on('exit', () => {
      retire();
      const error = { name: 'WorkerDiedError', message: `a worker thread died: ${cause}`, code: undefined };
      for (const { id, settle } of this.waiting.list()) settle({ id, error });
    });
  }

  get load(): number {
    return this.waiting.size;
  }

  runsOtherThan(name: string): boolean {
    return this.waiting.list().some((task) => task.name !== name);
  }

  async run<Input>({ moduleUrl, name }: Task<Input, unknown>, input: Input, options: TaskOptions): Promise<unknown> {
    const id = this.nextId++;
    const stopListening = onAbort(options.signal, () => this.send({ kind: 'abort', id }));
    let forget: (() => void) | undefined;
    try {
      this.send({ kind: 'run', id, moduleUrl, name, input }, options.transfer);
      this.worker.ref();
      const report = await new Promise<Report>((settle) => {
        forget = this.waiting.add({ id, name, settle });
      });
      if ('output' in report) return report.output;
      options.signal?.throwIfAborted();
      throw new DescribedError(report.error);
    } finally {
      stopListening();
      forget?.();
      if (this.load === 0) this.rest();
    }
  }

  private end(): void {
    this.retire();
    void this.worker.terminate();
  }

  private send(order: Order, transfer: readonly ArrayBuffer[] = []): void {
    this.worker.postMessage(order, transfer);
  }

  private rest(): void {
    this.worker.unref();
    this.idleTimer.refresh();
  }
}
