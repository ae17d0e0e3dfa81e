import type { SeededRandom } from '../support/seeded-random.ts';
import type { ClusterShape } from './cluster.ts';

/** The shape of one run, all drawn from its seed. */
export interface Scenario extends ClusterShape {
  readonly clients: number;
  readonly durationMs: number;
  /** Wall clocks stay within this of each other. */
  readonly skewMs: number;
  /** One fault at a time, none of which loses messages silently. Reads without a warning must then be up to date. */
  readonly isGentle: boolean;
  /** Without it, nothing can cover up for a write that handoff forgot. */
  readonly hasAntiEntropy: boolean;
  /** Whether nodes come and go, and shards move, among the faults. */
  readonly hasMoves: boolean;
  /** Whether a fault can last long enough for its victim to be declared dead. */
  readonly hasDeaths: boolean;
}

export function drawScenario(random: SeededRandom): Scenario {
  const size = random.fraction();
  const nodes =
    size < 0.93 ? random.pick([2, 3, 3, 3, 4, 5]) : size < 0.99 ? 6 + random.below(5) : random.pick([20, 30]);
  const hasAntiEntropy = random.chance(0.7);
  const hasMoves = nodes <= 5 && random.chance(0.5);
  const hasDeaths = hasMoves && hasAntiEntropy && random.chance(0.3);
  return {
    nodes,
    coordinators: random.pick([1, 1, 1, 2, 3]),
    replicas: Math.min(nodes, random.pick([1, 2, 2, 3, 3, 3, 3, 5])),
    clients: 2 + random.below(2),
    durationMs: 5000 + random.below(7000),
    skewMs: random.pick([0, 50, 2000, 120_000]),
    isGentle: random.chance(0.2),
    hasAntiEntropy,
    hasMoves,
    hasDeaths,
    settings: {
      rebalance: {
        'check-interval': '1s',
        'max-moves': random.pick([1, 4]),
        'max-throughput': random.pick([500, 5000, 0]),
        'dead-node-timeout': hasDeaths ? '500ms' : '1h',
      },
      'anti-entropy': { enabled: hasAntiEntropy, 'check-interval': '8s' },
      'hinted-handoff': {
        enabled: random.chance(0.95),
        'max-size': random.pick([600, 4000, '10g', '10g', '10g']),
        'max-writes-pending': random.pick([1, 1024, 1024]),
        'batch-size': random.pick([1, 500, 512_000]),
        'retry-rate-limit': random.pick([0, 0, 500]),
        'retry-max-interval': '4s',
      },
      meta: { 'heartbeat-interval': '1s' },
      cluster: { 'max-write-bytes-in-flight': random.pick([200, '16m', '16m']) },
      data: { 'cache-snapshot-write-cold-duration': random.pick(['1s', '10m']) },
    },
  };
}
