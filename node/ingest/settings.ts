import { flag, type SettingsOf } from '../../shared/config/fields.ts';

/** Part of `[data]`. */
export const ingestSettings = {
  'validate-keys': flag(false).describe(
    'Drop points whose series key is not UTF-8, rather than store U+FFFD for the bad bytes.',
  ),
};

export type IngestSettings = SettingsOf<typeof ingestSettings>;
