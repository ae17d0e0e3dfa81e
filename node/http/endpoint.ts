import type { Access } from '../../shared/auth/gate.ts';
import type { Handler } from './context.ts';

/** What answers one method of one path. There is no way to make one without saying who may use it. */
export interface Endpoint {
  readonly access: Access;
  readonly handle: Handler;
}

/** A path's endpoints by method. */
export type Route = Readonly<Record<string, Endpoint | undefined>>;

export function forAnybody(handle: Handler): Endpoint {
  return { access: 'public', handle };
}

/** Open to anybody, unless `ping-auth-enabled` is on. */
export function forProbes(handle: Handler): Endpoint {
  return { access: 'probe', handle };
}

/** `handle` must hold `exchange.user` to its grants: see `requireGrant` and `QueryRequest.user`. */
export function forUsers(handle: Handler): Endpoint {
  return { access: 'user', handle };
}

export function forAdmins(handle: Handler): Endpoint {
  return { access: 'admin', handle };
}
