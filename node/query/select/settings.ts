import { count, type SettingsOf, size } from '../../../shared/config/fields.ts';

/** The limits on SELECT, in the `[cluster]` section. */
export const selectSettings = {
  'max-select-point': count(0).describe('The most values that one SELECT may read; 0 for no limit.'),
  'max-select-series': count(0).describe(
    'The most series of one measurement that a SELECT may read in one shard group; 0 for no limit.',
  ),
  'max-select-buckets': count(0).describe('The most GROUP BY time() windows that a SELECT may span; 0 for no limit.'),
  'max-select-memory': size('512m').describe(
    'The most that the SELECTs on a node may buffer, and that fill() may make up for one series; 0 for no limit.',
  ),
  'parallel-scan-threshold': count(2_000_000).describe(
    'Values that an aggregating scan decodes before it spreads over the worker threads; 0 for never.',
  ),
};

export type SelectSettings = SettingsOf<typeof selectSettings>;
