/** The entry point of a pool thread. */
import { parentPort } from 'node:worker_threads';
import { describeError, type ErrorDescription } from '../../error-description.ts';
import type { Task } from '../workers.ts';
import { SystemClock } from './clock.ts';
import { systemDisk } from './disk.ts';
import { BufferSweeper } from './engine.ts';

interface RunOrder {
  readonly kind: 'run';
  readonly id: number;
  readonly moduleUrl: string;
  readonly name: string;
  readonly input: unknown;
}

export type Order = RunOrder | { readonly kind: 'abort'; readonly id: number };

export type Report = { readonly id: number } & ({ readonly output: unknown } | { readonly error: ErrorDescription });

const clock = new SystemClock();
const sweeper = new BufferSweeper();
const running = new Map<number, AbortController>();

parentPort?.on('message', (order: Order) => {
  if (order.kind === 'run') void run(order);
  else running.get(order.id)?.abort();
});

async function run({ id, moduleUrl, name, input }: RunOrder): Promise<void> {
  const controller = new AbortController();
  running.set(id, controller);
  sweeper.isBusy = true;
  try {
    const task: Task<unknown, unknown> | undefined = (await import(moduleUrl))[name];
    if (task === undefined) throw new Error(`${moduleUrl} exports no task named ${name}`);
    const output = await task.run(input, { disk: systemDisk, clock, signal: controller.signal });
    report({ id, output }, task.buffersToMove?.(output));
  } catch (error) {
    report({ id, error: describeError(error) });
  } finally {
    running.delete(id);
    sweeper.isBusy = running.size > 0;
  }
}

function report(message: Report, moved: readonly ArrayBuffer[] = []): void {
  parentPort?.postMessage(message, moved);
}
