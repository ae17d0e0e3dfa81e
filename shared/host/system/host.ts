import { createLogger } from '../../log/logger.ts';
import type { LoggingSettings } from '../../log/settings.ts';
import { StatsRegistry } from '../../stats/registry.ts';
import type { Host } from '../host.ts';
import { SystemClock } from './clock.ts';
import { systemDisk } from './disk.ts';
import { compileSparingly, leaveRoomForBuffers } from './engine.ts';
import { readLimits, workerThreadsWithin } from './limits.ts';
import { systemRandom } from './random.ts';
import { WorkerPool } from './worker-pool.ts';

/** The real machine. Logs go to standard error. Nothing in it keeps an idle process alive. */
export function systemHost(logging: LoggingSettings, workerThreads = workerThreadsWithin(readLimits())): Host {
  leaveRoomForBuffers();
  compileSparingly();
  const clock = new SystemClock();
  // A closed pipe or a full disk under the log must not take the database down.
  process.stderr.on('error', () => undefined);
  return {
    clock,
    random: systemRandom,
    disk: systemDisk,
    workers: new WorkerPool(workerThreads),
    log: createLogger(logging, clock, process.stderr),
    stats: new StatsRegistry(),
  };
}
