import { duration, flag, type SettingsOf } from '../config/fields.ts';

/** The `[continuous_queries]` section. */
export const continuousQuerySettings = {
  enabled: flag(true).describe(
    'Whether a coordinator schedules continuous queries, and whether a data node runs them.',
  ),
  'log-enabled': flag(true).describe('Whether each run is logged. A failure always is.'),
  'run-interval': duration('1s').describe('How often to look for continuous queries that are due.'),
};

export type ContinuousQuerySettings = SettingsOf<typeof continuousQuerySettings>;
