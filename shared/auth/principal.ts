import type { User } from '../metadata/state.ts';
import { AccessError } from './errors.ts';

/** Whom a request acts for. The name is empty unless it is a user's. */
export type Principal = Pick<User, 'name' | 'admin' | 'grants'>;

export type Permission = 'read' | 'write';

/** Every client while authentication is off, and the server's own work. */
export const UNRESTRICTED: Principal = { name: '', admin: true, grants: [] };

/** A client that has not been identified. */
export const NOBODY: Principal = { name: '', admin: false, grants: [] };

/** A client of a cluster that has no users. All that it may do is create the first admin. */
export const FOUNDER: Principal = { name: '', admin: false, grants: [] };

export function may({ admin, grants }: Principal, permission: Permission, database: string): boolean {
  return admin || grants.some((grant) => grant.database === database && [permission, 'all'].includes(grant.privilege));
}

/** Whether the database is listed for the principal. */
export function maySee(principal: Principal, database: string): boolean {
  return may(principal, 'read', database) || may(principal, 'write', database);
}

/** Throws a 403 unless the principal holds the permission. */
export function requireGrant(principal: Principal, permission: Permission, database: string): void {
  if (may(principal, permission, database)) return;
  const who = principal.name === '' ? 'user is required' : `${JSON.stringify(principal.name)} user is not authorized`;
  const action = permission === 'read' ? 'read from' : 'write to';
  throw new AccessError(403, `${who} to ${action} database ${JSON.stringify(database)}`);
}
