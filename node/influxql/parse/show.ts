import type { MeasurementSource } from '../ast.ts';
import type { CardinalityStatement, KeySelector, SchemaStatement, Statement } from '../statements.ts';
import { parseFrom, parseGroupBy, parseMeasurement, parseOn, parseOrderBy, parseWhere } from './clauses.ts';
import { requireRegex } from './expression.ts';
import { parseCount } from './numbers.ts';
import type { Tokens } from './tokens.ts';

// The SHOW statements over series. Each function starts after the words that name its statement.

export function parseShowMeasurements(tokens: Tokens): SchemaStatement {
  const hasScope = tokens.accept('ON');
  const database = hasScope ? parseNameOrWildcard(tokens) : '';
  const policy = hasScope && tokens.accept('.') ? parseNameOrWildcard(tokens) : '';
  return {
    kind: 'showMeasurements',
    database: database ?? '',
    everyDatabase: database === undefined,
    policy: policy ?? '',
    everyPolicy: policy === undefined,
    sources: parseWithMeasurement(tokens),
    condition: parseWhere(tokens),
    ...parsePaging(tokens),
  };
}

export function parseShowSeries(tokens: Tokens): Statement {
  const exact = tokens.accept('EXACT');
  if (tokens.accept('CARDINALITY')) return parseCardinalityClauses(tokens, 'SERIES', exact);
  return { kind: 'showSeries', ...parseScope(tokens), condition: parseWhere(tokens), ...parsePaging(tokens) };
}

export function parseShowFieldKeys(tokens: Tokens): SchemaStatement {
  return { kind: 'showFieldKeys', ...parseScope(tokens), ...parsePaging(tokens) };
}

export function parseShowTagKeys(tokens: Tokens): SchemaStatement {
  return {
    kind: 'showTagKeys',
    ...parseScope(tokens),
    keys: tokens.peek().kind === 'WITH' ? parseWithKey(tokens) : undefined,
    condition: parseWhere(tokens),
    ...parsePaging(tokens),
    seriesLimit: parseCount(tokens, 'SLIMIT'),
    seriesOffset: parseCount(tokens, 'SOFFSET'),
  };
}

export function parseShowTagValues(tokens: Tokens): Statement {
  const { kind } = tokens.peek();
  if (kind === 'EXACT' || kind === 'CARDINALITY') return parseCardinality(tokens, 'TAG VALUES');
  return {
    kind: 'showTagValues',
    ...parseScope(tokens),
    keys: parseWithKey(tokens),
    condition: parseWhere(tokens),
    ...parsePaging(tokens),
  };
}

/** Starts at `[EXACT] CARDINALITY`. */
export function parseCardinality(tokens: Tokens, of: CardinalityStatement['of']): CardinalityStatement {
  const exact = tokens.accept('EXACT');
  tokens.take('CARDINALITY', exact ? 'CARDINALITY' : 'EXACT, CARDINALITY');
  return parseCardinalityClauses(tokens, of, exact);
}

function parseCardinalityClauses(tokens: Tokens, of: CardinalityStatement['of'], exact: boolean): CardinalityStatement {
  return {
    kind: 'showCardinality',
    of,
    exact,
    ...parseScope(tokens),
    keys: of === 'TAG VALUES' ? parseWithKey(tokens) : undefined,
    condition: parseWhere(tokens),
    dimensions: parseGroupBy(tokens),
    limit: parseCount(tokens, 'LIMIT'),
    offset: parseCount(tokens, 'OFFSET'),
  };
}

function parseScope(tokens: Tokens): Pick<SchemaStatement, 'database' | 'sources'> {
  return { database: parseOn(tokens), sources: parseFrom(tokens) };
}

function parsePaging(tokens: Tokens): Pick<SchemaStatement, 'order' | 'limit' | 'offset'> {
  return { order: parseOrderBy(tokens), limit: parseCount(tokens, 'LIMIT'), offset: parseCount(tokens, 'OFFSET') };
}

/** Undefined for `*`. */
function parseNameOrWildcard(tokens: Tokens): string | undefined {
  return tokens.accept('*') ? undefined : tokens.identifier();
}

function parseWithMeasurement(tokens: Tokens): MeasurementSource[] {
  if (!tokens.accept('WITH')) return [];
  tokens.expect('MEASUREMENT');
  if (!tokens.accept('=')) tokens.take('=~', '=, =~');
  return [parseMeasurement(tokens)];
}

function parseWithKey(tokens: Tokens): KeySelector {
  tokens.expect('WITH', 'KEY');
  const token = tokens.next();
  switch (token.kind) {
    case '=':
    case '!=':
      return { operator: token.kind, key: tokens.identifier() };
    case '=~':
    case '!~':
      return { operator: token.kind, pattern: requireRegex(tokens).pattern };
    case 'IN': {
      tokens.expect('(');
      const keys = tokens.list(() => tokens.identifier());
      tokens.expect(')');
      return { operator: 'IN', keys };
    }
    default:
      throw tokens.unexpected(token, 'IN, =, =~');
  }
}
