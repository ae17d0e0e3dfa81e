import type { IncomingMessage } from 'node:http';
import type { Host } from '../host/host.ts';
import { findUser } from '../metadata/lookup.ts';
import type { MetadataState, User } from '../metadata/state.ts';
import { readCredentials } from './credentials.ts';
import { AccessError } from './errors.ts';
import { PasswordChecker } from './password-checker.ts';
import { FOUNDER, NOBODY, type Principal, UNRESTRICTED } from './principal.ts';
import type { AuthSettings } from './settings.ts';
import { TokenChecker } from './token-checker.ts';

/**
 * Who may use a route while authentication is on.
 * - `public`: anybody.
 * - `probe`: anybody, or any user under `ping-auth-enabled`.
 * - `user`: whoever holds the grants that the route's handler checks.
 * - `admin`: admins.
 */
export type Access = 'public' | 'probe' | 'user' | 'admin';

/** A member's copy of the metadata. */
export interface UserSource {
  readonly state: MetadataState;
  /** Catches up if the member may have missed changes. */
  refresh?(): Promise<unknown>;
}

/** Decides whom a request is from, and whether it may reach its route. */
export class Gate {
  /** The `WWW-Authenticate` header that goes with a 401. */
  readonly challenge: string;
  private readonly passwords: PasswordChecker;
  private readonly tokens: TokenChecker;

  /** `source` throws, or returns undefined, until the member has started. */
  constructor(
    host: Pick<Host, 'clock' | 'random'>,
    private readonly settings: AuthSettings,
    private readonly source: () => UserSource | undefined,
  ) {
    this.challenge = `Basic realm=${JSON.stringify(settings.realm.replace(/[^\x20-\x7e]/g, '?'))}`;
    this.passwords = new PasswordChecker(host.random);
    this.tokens = new TokenChecker(host.clock, settings['shared-secret']);
  }

  /** Rejects with an `AccessError`. Makes no promise where there is nothing to check. */
  admit(request: IncomingMessage, parameters: URLSearchParams, access: Access): Principal | Promise<Principal> {
    if (!this.settings['auth-enabled']) return UNRESTRICTED;
    if (access === 'public' || (access === 'probe' && !this.settings['ping-auth-enabled'])) return NOBODY;
    const principal = this.identify(request, parameters);
    return access === 'user' || access === 'probe' ? principal : principal.then(requireAdmin);
  }

  private async identify(request: IncomingMessage, parameters: URLSearchParams): Promise<Principal> {
    const source = this.source();
    await source?.refresh?.();
    if (source === undefined || source.state.index === 0) {
      throw new AccessError(503, 'cannot check credentials: this server has no metadata yet');
    }
    if (source.state.users.length === 0) return FOUNDER;
    const credentials = readCredentials(parameters, request.headers.authorization);
    if (credentials === undefined) throw new AccessError(401, 'unable to parse authentication credentials');
    if (credentials.kind === 'password') {
      return this.logIn(source, credentials.name, credentials.password, request.socket.remoteAddress ?? '');
    }
    const name = await this.tokens.nameIn(credentials.token);
    const user = findUser(source.state, name);
    if (user === undefined) throw new AccessError(401, 'user not found');
    return user;
  }

  private async logIn(source: UserSource, name: string, password: string, client: string): Promise<User> {
    if (name === '') throw new AccessError(401, 'username required');
    const user = findUser(source.state, name);
    const isRight = await this.passwords.check(user, name, password, client);
    // The user may have been changed while the hash was waiting for its turn.
    const current = findUser(source.state, name);
    if (current?.passwordHash !== user?.passwordHash) return this.logIn(source, name, password, client);
    if (!isRight || current === undefined) throw new AccessError(401, 'authorization failed');
    return current;
  }
}

function requireAdmin(principal: Principal): Principal {
  if (principal.admin) return principal;
  const hint = principal === FOUNDER ? ': create admin user first or disable authentication' : '';
  throw new AccessError(403, `error authorizing admin access${hint}`);
}
