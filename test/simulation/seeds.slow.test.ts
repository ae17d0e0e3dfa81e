/**
 * Runs a few seeds. `SEEDS=1-1000` or `SEEDS=17` runs others, and `TEST_LOG=1` prints their transcripts:
 *
 *     SEEDS=17 TEST_LOG=1 npx vitest run test/simulation/seeds.slow.test.ts
 */
import { expect, test } from 'vitest';
import { simulate } from './simulate.ts';

const [first, last = first] = (process.env.SEEDS ?? '1-8').split('-').map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);

test.each(seeds)('seed %i keeps every promise', async (seed) => {
  const { scenario, violations, transcript } = await simulate(seed);
  if (process.env.TEST_LOG) process.stderr.write(`${JSON.stringify(scenario)}\n${transcript.join('\n')}\n`);
  expect(violations.slice(0, 5)).toEqual([]);
});

test('a seed replays exactly', async () => {
  const outcome = await simulate(first);
  expect(outcome.acknowledgedWrites).toBeGreaterThan(0);
  expect(await simulate(first)).toEqual(outcome);
});
