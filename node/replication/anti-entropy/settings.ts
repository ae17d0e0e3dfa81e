import { count, duration, flag, type SettingsOf, size } from '../../../shared/config/fields.ts';

/** `[anti-entropy]`. */
export const antiEntropySettings = {
  enabled: flag(true).describe('Whether this node checks, repairs and scrubs by itself. It answers others regardless.'),
  'check-interval': duration('5m').describe('The rest between comparisons of all replicas. Marked ones do not wait.'),
  'max-sync': count(1, 1).describe('Shards whose differing ranges this node exchanges at once.'),
  'max-fetch': count(10, 1).describe('Shards whose files this node fetches at once.'),
  'auto-repair-missing': flag(true).describe('Whether a missing copy is fetched without being asked for.'),
  'max-throughput': size('32m').describe(
    'Bytes a second that this node may read and send for checks, repairs and scrubs. 0 is no limit.',
  ),
  'scrub-interval': duration('24h').describe('How often every data file is verified. 0 is never.'),
};

export type AntiEntropySettings = SettingsOf<typeof antiEntropySettings>;
