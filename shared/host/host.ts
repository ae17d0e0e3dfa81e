import type { Logger } from 'pino';
import type { StatsRegistry } from '../stats/registry.ts';
import type { Clock } from './clock.ts';
import type { Disk } from './disk.ts';
import type { Random } from './random.ts';
import type { Workers } from './workers.ts';

/** Everything that a process takes from the outside but the network, so that a simulation can replace it. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly disk: Disk;
  readonly workers: Workers;
  readonly log: Logger;
  readonly stats: StatsRegistry;
}
