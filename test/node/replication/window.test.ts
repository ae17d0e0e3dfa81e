import { expect, test } from 'vitest';
import { Window } from '../../../node/replication/window.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

const NEVER = new AbortController().signal;

test('work starts in order of arrival, within the bound, and alone if it is heavier than the bound', async () => {
  const clock = new VirtualClock();
  const window = new Window(10);
  const startOf = (weight: number): Promise<number> =>
    window.run(weight, NEVER, async () => {
      const startMs = clock.monotonicMs();
      await clock.sleep(100);
      return startMs;
    });
  expect(await clock.run(Promise.all([6, 4, 50, 1, 9].map(startOf)))).toEqual([0, 0, 100, 200, 200]);
});

test('a waiter that gives up never runs, and lets lighter ones past', async () => {
  const clock = new VirtualClock();
  const window = new Window(10);
  const ran: string[] = [];
  const impatient = new AbortController();
  void window.run(8, NEVER, () => clock.sleep(1000));
  const heavy = window.run(8, impatient.signal, async () => ran.push('heavy'));
  const light = window.run(2, NEVER, async () => ran.push('light'));
  impatient.abort(new Error('gave up'));
  await expect(heavy).rejects.toThrow('gave up');
  await light;
  await clock.advance(2000);
  expect(ran).toEqual(['light']);
});
