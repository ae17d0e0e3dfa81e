import { it } from 'vitest';
import { runScenario } from './scenario.ts';

const seeds = Array.from({ length: Number(process.env.STORAGE_SEEDS ?? 80) }, (_, index) => 100 + index);

it.each(seeds)('a shard agrees with a plain map through random operations, seed %i', runScenario);
