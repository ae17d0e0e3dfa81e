import { it } from 'vitest';
import { runScenario } from './scenario.ts';

it.each([1, 2, 3, 4, 5, 6])('a shard agrees with a plain map through random operations, seed %i', runScenario);
