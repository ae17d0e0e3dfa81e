import { duration, flag, type SettingsOf, text } from '../../../shared/config/fields.ts';

const SHORTEST_INTERVAL_MS = 100;

/** The `[monitor]` section. */
export const monitorSettings = {
  'store-enabled': flag(true).describe('Whether this node keeps a history of its statistics in a database.'),
  'store-database': text('_internal')
    .refine((name) => name !== '', 'expected the name of a database')
    .describe('That database. It is created if need be, with the retention policy "monitor".'),
  'store-interval': duration('10s')
    .refine((ms) => ms >= SHORTEST_INTERVAL_MS, `expected at least ${SHORTEST_INTERVAL_MS}ms`)
    .meta({ unit: 'duration' })
    .describe('How often the statistics are stored.'),
};

export type MonitorSettings = SettingsOf<typeof monitorSettings>;
