import type { CommandOf } from '../commands.ts';
import { findUser } from '../lookup.ts';
import type { Grant, MetadataState, Privilege, User } from '../state.ts';
import { refuse, replaced, requireDatabase, without } from './edit.ts';

function requireUser(state: MetadataState, name: string): User {
  return findUser(state, name) ?? refuse('user not found');
}

function editUser(state: MetadataState, user: User, changes: Partial<User>): MetadataState {
  return { ...state, users: replaced(state.users, user, { ...user, ...changes }) };
}

export function createUser(
  state: MetadataState,
  { name, passwordHash, admin, onlyIfFirst }: CommandOf<'createUser'>,
): MetadataState {
  if (name === '') refuse('username required');
  const existing = findUser(state, name);
  if (!existing && onlyIfFirst && state.users.length > 0) refuse('the first admin has already been created');
  if (!existing) return { ...state, users: [...state.users, { name, passwordHash, admin, grants: [] }] };
  return existing.passwordHash === passwordHash && existing.admin === admin ? state : refuse('user already exists');
}

export function dropUser(state: MetadataState, { name }: CommandOf<'dropUser'>): MetadataState {
  return { ...state, users: without(state.users, requireUser(state, name)) };
}

export function setPassword(state: MetadataState, { name, passwordHash }: CommandOf<'setPassword'>): MetadataState {
  return editUser(state, requireUser(state, name), { passwordHash });
}

export function setAdmin(state: MetadataState, { name, admin }: CommandOf<'setAdmin'>): MetadataState {
  return editUser(state, requireUser(state, name), { admin });
}

function changePrivilege(
  state: MetadataState,
  command: CommandOf<'grant' | 'revoke'>,
  change: (held: Privilege) => Privilege,
): MetadataState {
  const user = requireUser(state, command.user);
  const database = requireDatabase(state, command.database).name;
  const held = user.grants.find((candidate) => candidate.database === database);
  const changed: Grant = { database, privilege: change(held?.privilege ?? 'none') };
  return editUser(state, user, { grants: held ? replaced(user.grants, held, changed) : [...user.grants, changed] });
}

/** As in InfluxDB, a grant replaces the one before: WRITE after READ leaves only WRITE. */
export function grant(state: MetadataState, command: CommandOf<'grant'>): MetadataState {
  return changePrivilege(state, command, () => command.privilege);
}

export function revoke(state: MetadataState, command: CommandOf<'revoke'>): MetadataState {
  const revoked = command.privilege;
  return changePrivilege(state, command, (held) => {
    if (revoked === 'all' || revoked === held) return 'none';
    if (held !== 'all') return held;
    return revoked === 'read' ? 'write' : 'read';
  });
}
