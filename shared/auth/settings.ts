import { flag, type SettingsOf, secret, text } from '../config/fields.ts';

/** The part of `[http]` that says who may ask. */
export const authSettings = {
  'auth-enabled': flag(false).describe('Whether requests need a user, and are held to what that user was granted.'),
  'ping-auth-enabled': flag(false).describe('Whether /ping, /status and /health need a user too.'),
  'shared-secret': secret().describe('The key that signs JSON Web Tokens. Tokens are refused while it is empty.'),
  realm: text('InfluxDB').describe('The realm that a 401 names.'),
};

export type AuthSettings = SettingsOf<typeof authSettings>;
