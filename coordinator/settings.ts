import { duration, flag, type SettingsOf } from '../shared/config/fields.ts';

/** The `[retention]` section. */
export const retentionSettings = {
  enabled: flag(true).describe('Whether shard groups that are past their retention policy are dropped.'),
  'check-interval': duration('30m').describe('How often to look for expired shard groups.'),
};

/** The `[shard-precreation]` section. */
export const precreationSettings = {
  enabled: flag(true).describe('Whether the next shard group is created before it is needed.'),
  'check-interval': duration('10m').describe('How often to look for shard groups that end soon.'),
  'advance-period': duration('30m').describe('How long before a shard group ends its successor is created.'),
};

export type RetentionSettings = SettingsOf<typeof retentionSettings>;
export type PrecreationSettings = SettingsOf<typeof precreationSettings>;
