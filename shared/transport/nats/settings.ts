import { z } from 'zod';
import { type SettingsOf, secret, text } from '../../config/fields.ts';

/** The value is never repeated in an error, as it may hold a password. */
const URLS_EXPECTED = 'expected URLs such as "nats://127.0.0.1:4222", separated by commas';
const NAME_EXPECTED = 'expected a name of letters, digits, "-" and "_"';

export const natsSettings = {
  urls: z
    .union([z.string().transform((list) => list.split(',')), z.array(z.string())], URLS_EXPECTED)
    .default([])
    .transform((urls) => urls.map((url) => url.trim()).filter((url) => url !== ''))
    .transform((urls) => urls.map((url) => (url.includes('://') ? url : `nats://${url}`)))
    .refine((urls) => urls.every(isServerUrl), URLS_EXPECTED)
    .describe('The NATS servers of a cluster. tls:// requires TLS. A URL may hold user:password@ or token@.'),
  'cluster-name': z
    .string(NAME_EXPECTED)
    .regex(/^[\w-]+$/, NAME_EXPECTED)
    .default('default')
    .describe('Keeps clusters apart that share NATS servers.'),
  user: text('').describe('The user to log in to NATS as, in place of any in a URL.'),
  password: secret().describe("That user's password."),
  token: secret().describe('A token to log in with instead.'),
  'credentials-file': text('').describe("A .creds file, with a NATS user's JWT and seed, to log in with instead."),
  'tls-ca': text('').describe('A PEM file of the authorities to trust, in place of the usual ones. Requires TLS.'),
  'tls-certificate': text('').describe('The PEM file of a client certificate to show to NATS. Requires TLS.'),
  'tls-private-key': text('').describe("The PEM file of its private key, unless that is in the certificate's file."),
};

export type NatsSettings = SettingsOf<typeof natsSettings>;

function isServerUrl(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname, pathname, search, hash } = new URL(url);
  return /^(nats|tls):$/.test(protocol) && hostname !== '' && pathname.length <= 1 && search === '' && hash === '';
}
