import { duration, flag, type SettingsOf, text } from '../config/fields.ts';

/** The part of `[http]` that is about connections. A time-out of 0 is none. */
export const listenerSettings = {
  'https-enabled': flag(false).describe('Whether the API is served over TLS, and only so.'),
  'https-certificate': text('').describe('The PEM file of the certificate and its chain. A renewed one is picked up.'),
  'https-private-key': text('').describe("The PEM file of the private key, unless it is in the certificate's file."),
  'read-header-timeout': duration('10s').describe("How long the TLS handshake, and a request's headers, may take."),
  'read-timeout': duration('5m').describe('How long a whole request may take to arrive.'),
  'stall-timeout': duration('1m').describe('How long a client may send none of its body, or take none of its reply.'),
  // Longer than Go's clients keep an idle connection, so that they never send on one that is being closed.
  'idle-timeout': duration('2m').describe('How long a connection is kept between requests.'),
};

export type ListenerSettings = SettingsOf<typeof listenerSettings>;
