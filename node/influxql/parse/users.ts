import type { Privilege, UserStatement } from '../statements.ts';
import type { Tokens } from './tokens.ts';

export function parseCreateUser(tokens: Tokens): UserStatement {
  const name = tokens.identifier();
  tokens.isNearPassword = true;
  tokens.expect('WITH', 'PASSWORD');
  const password = tokens.string();
  const admin = tokens.accept('WITH');
  if (admin) tokens.expect('ALL', 'PRIVILEGES');
  return { kind: 'createUser', name, password, admin };
}

export function parseSetPassword(tokens: Tokens): UserStatement {
  const name = tokens.identifier();
  tokens.isNearPassword = true;
  tokens.expect('=');
  return { kind: 'setPassword', name, password: tokens.string() };
}

export function parseGrantOrRevoke(tokens: Tokens, kind: 'grant' | 'revoke'): UserStatement {
  const privilege = parsePrivilege(tokens);
  const preposition = kind === 'grant' ? 'TO' : 'FROM';
  const token = tokens.next();
  if (token.kind === 'ON') {
    const database = tokens.identifier();
    tokens.expect(preposition);
    return { kind, privilege, database, user: tokens.identifier() };
  }
  if (privilege !== 'ALL PRIVILEGES') throw tokens.unexpected(token, 'ON');
  if (token.kind !== preposition) throw tokens.unexpected(token, `ON, ${preposition}`);
  return { kind: `${kind}Admin`, user: tokens.identifier() };
}

function parsePrivilege(tokens: Tokens): Privilege {
  const token = tokens.next();
  if (token.kind === 'READ' || token.kind === 'WRITE') return token.kind;
  if (token.kind !== 'ALL') throw tokens.unexpected(token, 'READ, WRITE, ALL [PRIVILEGES]');
  tokens.accept('PRIVILEGES');
  return 'ALL PRIVILEGES';
}
