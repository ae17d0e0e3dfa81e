import { type SettingsOf, secret, text } from '../../shared/config/fields.ts';

/** The `[admin]` section. */
export const adminSettings = {
  user: text('').describe('An admin that a data node creates as it starts, if the cluster has no admin.'),
  password: secret().describe("That admin's password. Changing it here later changes nothing."),
};

export type AdminSettings = SettingsOf<typeof adminSettings>;
