import type { Clock } from '../../../shared/host/clock.ts';
import type { LocalStore } from '../../storage/local-store.ts';
import type { Pace } from '../../storage/repair/pace.ts';
import type { RepairStore } from '../../storage/repair/repair-store.ts';
import type { NodeParts } from '../context.ts';
import type { Lag } from '../lag/lag.ts';
import { Pacer } from './pacer.ts';
import type { AntiEntropySettings } from './settings.ts';

export interface AntiEntropyParts extends NodeParts {
  readonly store: LocalStore;
  readonly lag: Lag;
}

/** The `ae` statistic. */
export class Counters {
  bytesRx = 0;
  bytesTx = 0;
  checks = 0;
  errors = 0;
  jobs = 0;
  jobsActive = 0;
  filesRx = 0;
  valuesRx = 0;
  scrubbedBytes = 0;
}

/** Whose rate limit a piece of work comes under. */
export type Purpose = 'repair' | 'move';
type Work = 'digest' | 'send' | 'fetch';

export interface Context extends AntiEntropyParts {
  readonly settings: AntiEntropySettings;
  readonly repairStore: RepairStore;
  readonly pacers: Readonly<Record<Purpose, Readonly<Record<Work, Pacer>>>>;
  readonly counters: Counters;
}

/** Repairs have one limit for all that they read. Moves have one for each direction, and none for digests. */
export function createPacers(
  clock: Clock,
  repairBytesPerSecond: number,
  moveBytesPerSecond: number,
): Context['pacers'] {
  const [repair, unlimited] = [new Pacer(clock, repairBytesPerSecond), new Pacer(clock, 0)];
  return {
    repair: { digest: repair, send: repair, fetch: unlimited },
    move: {
      digest: unlimited,
      send: new Pacer(clock, moveBytesPerSecond),
      fetch: new Pacer(clock, moveBytesPerSecond),
    },
  };
}

export function paceOf({ pacers }: Context, purpose: Purpose, work: Work, signal: AbortSignal): Pace {
  return pacers[purpose][work].until(signal);
}
