import type { Expression } from './ast.ts';
import { parseNameOn, parseOn } from './parse/clauses.ts';
import { parseCreateContinuousQuery } from './parse/continuous-query.ts';
import { parseAlterPolicy, parseCreateDatabase, parseCreatePolicy } from './parse/databases.ts';
import { parseDelete } from './parse/deletes.ts';
import { parseExpressionFrom } from './parse/expression.ts';
import type { TokenKind } from './parse/lexer.ts';
import { parseId } from './parse/numbers.ts';
import { NO_PARAMETERS, type Parameters } from './parse/parameters.ts';
import { parseExplain, parseSelect } from './parse/select.ts';
import {
  parseCardinality,
  parseShowFieldKeys,
  parseShowMeasurements,
  parseShowSeries,
  parseShowTagKeys,
  parseShowTagValues,
} from './parse/show.ts';
import { parseCreateSubscription, parseSubscriptionName } from './parse/subscriptions.ts';
import { Tokens } from './parse/tokens.ts';
import { parseCreateUser, parseGrantOrRevoke, parseSetPassword } from './parse/users.ts';
import type { Statement } from './statements.ts';

type Rule = ((tokens: Tokens) => Statement) | { readonly [Word in TokenKind]?: Rule };

/** The words that start each statement, in the order in which errors list them. */
const GRAMMAR: Rule = {
  SELECT: (tokens) => parseSelect(tokens),
  DELETE: (tokens) => parseDelete(tokens, 'delete'),
  SHOW: {
    CONTINUOUS: { QUERIES: () => ({ kind: 'showContinuousQueries' }) },
    DATABASES: () => ({ kind: 'showDatabases' }),
    DIAGNOSTICS: (tokens) => ({ kind: 'showDiagnostics', module: tokens.accept('FOR') ? tokens.string() : '' }),
    FIELD: { KEY: (tokens) => parseCardinality(tokens, 'FIELD KEY'), KEYS: parseShowFieldKeys },
    GRANTS: { FOR: (tokens) => ({ kind: 'showGrants', user: tokens.identifier() }) },
    MEASUREMENT: (tokens) => parseCardinality(tokens, 'MEASUREMENT'),
    MEASUREMENTS: parseShowMeasurements,
    QUERIES: () => ({ kind: 'showQueries' }),
    RETENTION: { POLICIES: (tokens) => ({ kind: 'showPolicies', database: parseOn(tokens) }) },
    SERIES: parseShowSeries,
    SHARD: { GROUPS: () => ({ kind: 'showShardGroups' }) },
    SHARDS: () => ({ kind: 'showShards' }),
    STATS: (tokens) => ({ kind: 'showStats', module: tokens.accept('FOR') ? tokens.string() : '' }),
    SUBSCRIPTIONS: () => ({ kind: 'showSubscriptions' }),
    TAG: { KEY: (tokens) => parseCardinality(tokens, 'TAG KEY'), KEYS: parseShowTagKeys, VALUES: parseShowTagValues },
    USERS: () => ({ kind: 'showUsers' }),
  },
  CREATE: {
    CONTINUOUS: { QUERY: parseCreateContinuousQuery },
    DATABASE: parseCreateDatabase,
    USER: parseCreateUser,
    RETENTION: { POLICY: parseCreatePolicy },
    SUBSCRIPTION: parseCreateSubscription,
  },
  DROP: {
    CONTINUOUS: { QUERY: (tokens) => ({ kind: 'dropContinuousQuery', ...parseNameOn(tokens) }) },
    DATABASE: (tokens) => ({ kind: 'dropDatabase', name: tokens.identifier() }),
    MEASUREMENT: (tokens) => ({ kind: 'dropMeasurement', name: tokens.identifier() }),
    RETENTION: { POLICY: (tokens) => ({ kind: 'dropPolicy', ...parseNameOn(tokens) }) },
    SERIES: (tokens) => parseDelete(tokens, 'dropSeries'),
    SHARD: (tokens) => ({ kind: 'dropShard', id: parseId(tokens) }),
    SUBSCRIPTION: (tokens) => ({ kind: 'dropSubscription', ...parseSubscriptionName(tokens) }),
    USER: (tokens) => ({ kind: 'dropUser', name: tokens.identifier() }),
  },
  EXPLAIN: parseExplain,
  GRANT: (tokens) => parseGrantOrRevoke(tokens, 'grant'),
  REVOKE: (tokens) => parseGrantOrRevoke(tokens, 'revoke'),
  ALTER: { RETENTION: { POLICY: parseAlterPolicy } },
  SET: { PASSWORD: { FOR: parseSetPassword } },
  KILL: { QUERY: (tokens) => ({ kind: 'killQuery', id: parseId(tokens), host: parseOn(tokens) }) },
};

/** Throws a `ParseError` with InfluxDB's words and position, or a `LimitError` for text too large or too deep. */
export function parseQuery(text: string, parameters: Parameters = NO_PARAMETERS): Statement[] {
  const tokens = new Tokens(text, parameters);
  const statements: Statement[] = [];
  while (!tokens.accept('EOF')) {
    if (tokens.accept(';')) continue;
    statements.push(parseRule(tokens, GRAMMAR));
    if (tokens.peek().kind !== 'EOF') tokens.expect(';');
    tokens.isNearPassword = false;
  }
  return statements;
}

/** Parses text that holds one expression and nothing else. */
export function parseExpression(text: string): Expression {
  const tokens = new Tokens(text, NO_PARAMETERS);
  const expression = parseExpressionFrom(tokens);
  tokens.expect('EOF');
  return expression;
}

function parseRule(tokens: Tokens, rule: Rule): Statement {
  if (typeof rule === 'function') return rule(tokens);
  const token = tokens.next();
  const next = rule[token.kind];
  if (next === undefined) throw tokens.unexpected(token, Object.keys(rule).join(', '));
  return parseRule(tokens, next);
}
