import { count, duration, type SettingsOf } from '../../shared/config/fields.ts';

/** Part of `[cluster]`. */
export const querySettings = {
  'query-timeout': duration('0s').describe('Stops a query that runs for longer; 0 is no limit.'),
  'log-queries-after': duration('0s').describe('Logs a query that runs for longer; 0 logs none.'),
  'max-concurrent-queries': count(0).describe('Refuses a query while a node runs this many; 0 is no limit.'),
};

export type QuerySettings = SettingsOf<typeof querySettings>;
