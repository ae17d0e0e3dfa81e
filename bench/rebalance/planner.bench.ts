import { setImmediate } from 'node:timers/promises';
import type { BenchContext, Benchmark } from '../harness/benchmark.ts';
import { CHANGES, copiesIn, fewestCopies, ModelCluster, zonesOf } from './model.ts';

const NODES = 99;
const SHARDS = 100_000;

export const benchmark: Benchmark = {
  name: 'planner',
  about: 'Planning moves for 100 nodes in three zones and 100,000 shards',
  byDefault: false,
  async run(context: BenchContext): Promise<void> {
    const cluster = new ModelCluster(zonesOf(NODES), 3);
    cluster.addShards(Math.ceil(SHARDS * context.scale));
    const results = [];
    for (const [name, change] of CHANGES) {
      change(cluster);
      results.push({ name, ...(await replan(cluster)) });
    }
    context.table([
      ['change', 'moves', 'copies', 'fewest', 'spread in a zone', 'ms', 'longest turn, ms'],
      ...results.map(({ name, ...figures }) => [name, ...Object.values(figures).map((value) => value.toFixed(0))]),
    ]);
    const worst = results.reduce((most, { copies, fewest }) => Math.max(most, copies / Math.max(1, fewest)), 0);
    context.target('copies made, to the fewest possible', worst, 'at most', 1.01);
    context.target('spread within a zone', Math.max(...results.map(({ spread }) => spread)), 'at most', 1);
    context.target('seconds for a plan', Math.max(...results.map(({ ms }) => ms)) / 1000, 'at most', 2);
  },
};

type Figure = 'moves' | 'copies' | 'fewest' | 'spread' | 'ms' | 'longestTurnMs';

async function replan(cluster: ModelCluster): Promise<Record<Figure, number>> {
  const before = cluster.loads();
  const startMs = performance.now();
  let [turnStartMs, longestTurnMs] = [startMs, 0];
  const rest = async (): Promise<void> => {
    longestTurnMs = Math.max(longestTurnMs, performance.now() - turnStartMs);
    await setImmediate();
    turnStartMs = performance.now();
  };
  const plan = await cluster.plan(rest);
  await rest();
  const ms = performance.now() - startMs;
  cluster.carryOut(plan);
  const fewest = fewestCopies(before, cluster.loads());
  return {
    moves: plan.moves.length,
    copies: copiesIn(plan),
    fewest,
    spread: cluster.spread('zone'),
    ms,
    longestTurnMs,
  };
}
