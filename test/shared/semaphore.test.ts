import { expect, test } from 'vitest';
import { Semaphore } from '../../shared/semaphore.ts';
import { VirtualClock } from '../support/virtual-clock.ts';

const NEVER = new AbortController().signal;

test('work starts in order of arrival, within the bound, and alone if it is heavier than the bound', async () => {
  const clock = new VirtualClock();
  const semaphore = new Semaphore(10);
  const startOf = (weight: number): Promise<number> =>
    semaphore.run(
      async () => {
        const startMs = clock.monotonicMs();
        await clock.sleep(100);
        return startMs;
      },
      NEVER,
      weight,
    );
  expect(await clock.run(Promise.all([6, 4, 50, 1, 9].map(startOf)))).toEqual([0, 0, 100, 200, 200]);
});

test('a waiter that gives up never runs, and lets lighter ones past', async () => {
  const clock = new VirtualClock();
  const semaphore = new Semaphore(10);
  const ran: string[] = [];
  const impatient = new AbortController();
  void semaphore.run(() => clock.sleep(1000), NEVER, 8);
  const heavy = semaphore.run(async () => ran.push('heavy'), impatient.signal, 8);
  const light = semaphore.run(async () => ran.push('light'), NEVER, 2);
  impatient.abort(new Error('gave up'));
  await expect(heavy).rejects.toThrow('gave up');
  await light;
  await clock.advance(2000);
  expect(ran).toEqual(['light']);
});
