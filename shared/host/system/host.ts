import { availableParallelism } from 'node:os';
import { createLogger } from '../../log/logger.ts';
import type { LoggingSettings } from '../../log/settings.ts';
import { StatsRegistry } from '../../stats/registry.ts';
import type { Host } from '../host.ts';
import { SystemClock } from './clock.ts';
import { leaveRoomForBuffers } from './collector.ts';
import { systemDisk } from './disk.ts';
import { systemRandom } from './random.ts';
import { WorkerPool } from './worker-pool.ts';

const MAX_WORKER_THREADS = 8;

/** The real machine. Logs go to standard error. Nothing in it keeps an idle process alive. */
export function systemHost(logging: LoggingSettings): Host {
  leaveRoomForBuffers();
  const clock = new SystemClock();
  // A closed pipe or a full disk under the log must not take the database down.
  process.stderr.on('error', () => undefined);
  return {
    clock,
    random: systemRandom,
    disk: systemDisk,
    workers: new WorkerPool(Math.min(availableParallelism(), MAX_WORKER_THREADS)),
    log: createLogger(logging, clock, process.stderr),
    stats: new StatsRegistry(),
  };
}
