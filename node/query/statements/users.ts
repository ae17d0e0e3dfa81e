import { hashPassword, passwordMatches } from '../../../shared/auth/passwords.ts';
import { FOUNDER } from '../../../shared/auth/principal.ts';
import { findUser } from '../../../shared/metadata/lookup.ts';
import { QueryError } from '../../influxql/errors.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import type { Output, Run } from './run.ts';
import { table } from './table.ts';

const STORED_PRIVILEGES = { READ: 'read', WRITE: 'write', 'ALL PRIVILEGES': 'all' } as const;
const SHOWN_PRIVILEGES = { none: 'NO PRIVILEGES', read: 'READ', write: 'WRITE', all: 'ALL PRIVILEGES' } as const;

/** Creating a user again just as it is succeeds, so provisioning scripts can be run twice. */
export async function createUser({ name, password, admin }: StatementOf<'createUser'>, run: Run): Promise<void> {
  const known = findUser(run.metadata.state, name)?.passwordHash;
  const isRepeat = known !== undefined && (await passwordMatches(password, known));
  const passwordHash = isRepeat ? known : await hashPassword(password, run.host.random);
  await run.metadata.propose({ kind: 'createUser', name, passwordHash, admin, onlyIfFirst: run.user === FOUNDER });
}

export async function setPassword({ name, password }: StatementOf<'setPassword'>, run: Run): Promise<void> {
  await run.metadata.propose({
    kind: 'setPassword',
    name,
    passwordHash: await hashPassword(password, run.host.random),
  });
}

export function changeGrant(statement: StatementOf<'grant' | 'revoke'>, { metadata }: Run): Promise<void> {
  return metadata.propose({ ...statement, privilege: STORED_PRIVILEGES[statement.privilege] });
}

export function changeAdmin({ kind, user }: StatementOf<'grantAdmin' | 'revokeAdmin'>, run: Run): Promise<void> {
  return run.metadata.propose({ kind: 'setAdmin', name: user, admin: kind === 'grantAdmin' });
}

export function showUsers({ metadata }: Run): Output {
  const rows = metadata.state.users.map(({ name, admin }) => [name, admin]);
  return table({ columns: ['user', 'admin'] }, rows);
}

export function showGrants(statement: StatementOf<'showGrants'>, { metadata }: Run): Output {
  const user = findUser(metadata.state, statement.user);
  if (user === undefined) throw new QueryError('user not found');
  const rows = user.grants.map(({ database, privilege }) => [database, SHOWN_PRIVILEGES[privilege]]);
  return table({ columns: ['database', 'privilege'] }, rows);
}
