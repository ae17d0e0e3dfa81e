import type { Expression, MeasurementSource, SortField } from '../ast.ts';
import { ParseError } from '../errors.ts';
import { parseExpressionFrom } from './expression.ts';
import type { Tokens } from './tokens.ts';

// The clauses that SELECT shares with SHOW and DELETE.

export function parseMeasurement(tokens: Tokens): MeasurementSource {
  return parseRegexSource(tokens) ?? parseNamedSource(tokens);
}

export function parseRegexSource(tokens: Tokens): MeasurementSource | undefined {
  const regex = tokens.regex();
  return regex && { kind: 'measurement', database: '', policy: '', name: '', pattern: regex.pattern };
}

export function parseNamedSource(tokens: Tokens): MeasurementSource {
  const segments = tokens.segments();
  const regex = segments.length < 3 ? tokens.regex() : undefined;
  if (regex === undefined) return { kind: 'measurement', ...qualifiedName(segments) };
  return { kind: 'measurement', ...qualifiedName([...segments, '']), pattern: regex.pattern };
}

export function qualifiedName(segments: readonly string[]): { database: string; policy: string; name: string } {
  return { database: segments.at(-3) ?? '', policy: segments.at(-2) ?? '', name: segments.at(-1) ?? '' };
}

export function parseFrom(tokens: Tokens): MeasurementSource[] {
  return tokens.accept('FROM') ? tokens.list(() => parseMeasurement(tokens)) : [];
}

export function parseOn(tokens: Tokens): string {
  return tokens.accept('ON') ? tokens.identifier() : '';
}

/** `name ON database` */
export function parseNameOn(tokens: Tokens): { name: string; database: string } {
  const name = tokens.identifier();
  tokens.expect('ON');
  return { name, database: tokens.identifier() };
}

export function parseWhere(tokens: Tokens): Expression | undefined {
  return tokens.accept('WHERE') ? parseExpressionFrom(tokens) : undefined;
}

export function parseGroupBy(tokens: Tokens): Expression[] {
  if (!tokens.accept('GROUP')) return [];
  tokens.expect('BY');
  const dimensions: Expression[] = [];
  do dimensions.push(tokens.regex() ?? parseExpressionFrom(tokens));
  while (tokens.acceptRaw(','));
  return dimensions;
}

export function parseOrderBy(tokens: Tokens): SortField[] {
  if (!tokens.accept('ORDER')) return [];
  tokens.expect('BY');
  const { kind } = tokens.peek();
  if (kind !== 'IDENT' && kind !== 'ASC' && kind !== 'DESC') {
    throw tokens.unexpected(tokens.next(), 'identifier, ASC, DESC');
  }
  const order = [{ name: kind === 'IDENT' ? tokens.identifier() : '', ascending: parseDirection(tokens) }];
  const byTime = kind !== 'IDENT' || order[0].name === 'time';
  while (byTime && tokens.accept(',')) order.push({ name: tokens.identifier(), ascending: parseDirection(tokens) });
  if (!byTime || order.length > 1) throw new ParseError('only ORDER BY time supported at this time');
  return order;
}

function parseDirection(tokens: Tokens): boolean {
  return tokens.accept('ASC') || !tokens.accept('DESC');
}
