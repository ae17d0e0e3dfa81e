import type { DeleteStatement } from '../statements.ts';
import { parseFrom, parseWhere } from './clauses.ts';
import type { Tokens } from './tokens.ts';

/** DELETE may name a retention policy, as since InfluxDB 1.12; DROP SERIES may not. Neither may name a database. */
export function parseDelete(tokens: Tokens, kind: 'delete' | 'dropSeries'): DeleteStatement {
  const first = tokens.peek();
  const sources = parseFrom(tokens);
  const refused = sources.findLast(({ database, policy }) => database !== '' || (policy !== '' && kind !== 'delete'));
  if (refused !== undefined) {
    throw tokens.error(`${refused.policy === '' ? 'database' : 'retention policy'} not supported`, 0);
  }
  const condition = parseWhere(tokens);
  if (sources.length === 0 && condition === undefined) throw tokens.unexpected(first, 'FROM, WHERE');
  return { kind, sources, condition };
}
