import type { SubscriptionStatement } from '../statements.ts';
import { parseNameOn } from './clauses.ts';
import type { Tokens } from './tokens.ts';

export function parseCreateSubscription(tokens: Tokens): SubscriptionStatement {
  const names = parseSubscriptionName(tokens);
  tokens.expect('DESTINATIONS');
  const token = tokens.next();
  if (token.kind !== 'ALL' && token.kind !== 'ANY') throw tokens.unexpected(token, 'ALL, ANY');
  return { kind: 'createSubscription', ...names, mode: token.kind, destinations: tokens.list(() => tokens.string()) };
}

/** `name ON database.policy` */
export function parseSubscriptionName(tokens: Tokens): { name: string; database: string; policy: string } {
  const names = parseNameOn(tokens);
  if (!tokens.acceptRaw('.')) throw tokens.unexpected(tokens.nextRaw(), '.');
  return { ...names, policy: tokens.identifier() };
}
