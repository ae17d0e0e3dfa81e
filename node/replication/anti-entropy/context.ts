import type { LocalStore } from '../../storage/local-store.ts';
import type { RepairStore } from '../../storage/repair/repair-store.ts';
import type { NodeParts } from '../context.ts';
import type { Lag } from '../lag/lag.ts';
import type { Pacer } from './pacer.ts';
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

export interface Context extends AntiEntropyParts {
  readonly settings: AntiEntropySettings;
  readonly repairStore: RepairStore;
  readonly pacer: Pacer;
  readonly counters: Counters;
}
