import { unescape as unescapeText } from 'node:querystring';
import { z } from 'zod';

const DEFAULT_PORT = '4222';
/** The value is never repeated in an error, as it may hold a password. */
const URLS_EXPECTED = 'expected URLs such as "nats://127.0.0.1:4222", separated by commas';
const NAME_EXPECTED = 'expected a name of letters, digits, "-" and "_"';

export const natsSettings = {
  urls: z
    .union([z.string().transform((text) => text.split(',')), z.array(z.string())], URLS_EXPECTED)
    .default([])
    .transform((urls) => urls.map((url) => url.trim()).filter((url) => url !== ''))
    .transform((urls) => urls.map((url) => (url.includes('://') ? url : `nats://${url}`)))
    .refine((urls) => urls.every(isServerUrl), URLS_EXPECTED)
    .describe('The NATS servers of a cluster. The first URL that has user:password@ or token@ gives the credentials.'),
  'cluster-name': z
    .string(NAME_EXPECTED)
    .regex(/^[\w-]+$/, NAME_EXPECTED)
    .default('default')
    .describe('Keeps clusters apart that share NATS servers.'),
};

export interface NatsAccess {
  /** As `host:port`, so safe to log. */
  readonly servers: string[];
  readonly user?: string;
  readonly pass?: string;
  readonly token?: string;
}

export function accessOf(urls: readonly string[]): NatsAccess {
  const parsed = urls.map((url) => new URL(url));
  const servers = parsed.map(({ hostname, port }) => `${hostname}:${port || DEFAULT_PORT}`);
  const login = parsed.find(({ username }) => username !== '');
  if (login === undefined) return { servers };
  const [user, pass] = [login.username, login.password].map((text) => unescapeText(text));
  return pass === '' ? { servers, token: user } : { servers, user, pass };
}

function isServerUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, pathname, search, hash } = new URL(text);
  return protocol === 'nats:' && hostname !== '' && pathname.length <= 1 && search === '' && hash === '';
}
