import { recall, remember } from '../ui/storage.ts';
import { Store } from '../ui/store.ts';

export interface Credentials {
  readonly user: string;
  readonly authorization: string;
}

/** `anonymous` lasts until the server first asks for credentials, which without authentication it never does. */
type Session =
  | { readonly kind: 'anonymous' }
  | { readonly kind: 'signedOut'; readonly wasRefused: boolean }
  | ({ readonly kind: 'signedIn' } & Credentials);

export const session = new Store<Session>(restore());

export function credentialsFor(user: string, password: string): Credentials {
  // `btoa` takes a character for each byte.
  const bytes = Array.from(new TextEncoder().encode(`${user}:${password}`), (byte) => String.fromCharCode(byte));
  return { user, authorization: `Basic ${btoa(bytes.join(''))}` };
}

/** Keeps the credentials until the tab closes. */
export function signIn(credentials: Credentials): void {
  remember('sessionStorage', 'credentials', credentials);
  session.set({ kind: 'signedIn', ...credentials });
}

export function signOut(wasRefused: boolean): void {
  remember('sessionStorage', 'credentials', null);
  session.set({ kind: 'signedOut', wasRefused });
}

function restore(): Session {
  const { user, authorization } = Object(recall('sessionStorage', 'credentials'));
  const isKept = typeof user === 'string' && typeof authorization === 'string';
  return isKept ? { kind: 'signedIn', user, authorization } : { kind: 'anonymous' };
}
