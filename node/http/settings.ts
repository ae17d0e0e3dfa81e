import { z } from 'zod';
import { authSettings } from '../../shared/auth/settings.ts';
import { count, duration, type SettingsOf, size } from '../../shared/config/fields.ts';
import { listenerSettings } from '../../shared/http/settings.ts';

/** The `[http]` section, less `bind-address`. A limit of 0 is no limit. */
export const httpSettings = {
  ...authSettings,
  ...listenerSettings,
  'max-body-size': size(25_000_000).describe('The largest request body, before and after gunzip.'),
  'max-buffered-body-size': size('128m').describe(
    'How much of all request bodies may be in memory at once. Further bodies wait.',
  ),
  'max-concurrent-write-limit': count(0).describe('How many writes may run at once. Further writes wait.'),
  'max-enqueued-write-limit': count(0).describe('How many writes may wait for their turn.'),
  'enqueued-write-timeout': duration('30s').describe('How long a request may wait for its turn or for memory.'),
  'max-connection-limit': count(0).describe('How many connections may be open. Further ones are closed.'),
  'max-row-limit': count(0).describe('The most rows in a reply that is not chunked.'),
  'max-spooled-reply-size': size('4g').describe(
    'How much disk the large MessagePack replies that are not chunked may take at once.',
  ),
  'drain-timeout': duration('10s').describe('How long requests may go on once the server has been told to stop.'),
  headers: z
    .record(z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/), z.string().regex(/^[\t\x20-\x7e]*$/, 'expected printable ASCII'))
    .default({})
    .describe('Headers to add to every reply.'),
};

export type HttpSettings = SettingsOf<typeof httpSettings>;
