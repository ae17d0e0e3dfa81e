import { describe, expect, it } from 'vitest';
import type { Task } from '../../../shared/host/workers.ts';

// A thread cannot load TypeScript, so this is the built pool.
const built = new URL('../../../dist/shared/host/system/worker-pool.js', import.meta.url).href;
const { WorkerPool }: typeof import('../../../shared/host/system/worker-pool.ts') = await import(built);

function task<Output>(name: string): Task<unknown, Output> {
  const moduleUrl = new URL('./worker-tasks.mjs', import.meta.url).href;
  return { moduleUrl, name, run: () => Promise.reject(new Error('ran on the calling thread')) };
}

const measure = task<{ length: number; threadId: number }>('measure');

describe('the worker pool', () => {
  it('moves the buffers that it is told to', async () => {
    const bytes = new Uint8Array(100);
    expect(await new WorkerPool(1).run(measure, bytes, { transfer: [bytes.buffer] })).toMatchObject({ length: 100 });
    expect(bytes.length).toBe(0);
  });

  it('starts threads only as they are needed, up to its size', async () => {
    const pool = new WorkerPool(2);
    const threadOf = async (): Promise<number> => (await pool.run(measure, [])).threadId;
    expect(await threadOf()).toBe(await threadOf());
    expect(new Set(await Promise.all(Array.from({ length: 6 }, threadOf))).size).toBe(2);
  });

  it('keeps tasks to the threads that they ask for', async () => {
    const threadsOf = async (pool, threads): Promise<number[]> => {
      const answers = await Promise.all(Array.from({ length: 6 }, () => pool.run({ ...measure, threads }, [])));
      return [...new Set(answers.map(({ threadId }) => threadId))];
    };
    const [three, one] = [new WorkerPool(3), new WorkerPool(1)];
    const [last, others] = [await threadsOf(three, 'last'), await threadsOf(three, 'all but the last')];
    expect([last.length, others.length, others.includes(last[0])]).toEqual([1, 2, false]);
    expect(await threadsOf(one, 'all but the last')).toEqual(await threadsOf(one, 'last'));
  });

  it('tells whether a task would share its thread with another kind', async () => {
    const [pool, controller] = [new WorkerPool(1), new AbortController()];
    const waiting = pool.run(task('wait'), undefined, { signal: controller.signal }).catch(() => undefined);
    expect([pool.isCrowded(measure), pool.isCrowded(task('wait'))]).toEqual([true, false]);
    controller.abort();
    await waiting;
    expect(pool.isCrowded(measure)).toBe(false);
  });

  it('passes errors back and aborts in', async () => {
    const pool = new WorkerPool(1);
    await expect(pool.run(task('read'), '/no/such/file')).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(pool.run(measure, () => 'not cloneable')).rejects.toMatchObject({ name: 'DataCloneError' });
    const controller = new AbortController();
    const waiting = pool.run(task('wait'), undefined, { signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(waiting).rejects.toThrow('enough');
  });

  it('fails the tasks of a thread that dies, and carries on', async () => {
    const pool = new WorkerPool(1);
    const outcomes = await Promise.allSettled([pool.run(task('wait'), undefined), pool.run(task('die'), undefined)]);
    expect(outcomes).toMatchObject(Array(2).fill({ reason: { name: 'WorkerDiedError' } }));
    expect(await pool.run(measure, [1])).toMatchObject({ length: 1 });
  });
});
