import type { ExplainStatement, Expression, Fill, SelectField, SelectStatement, Source, Target } from '../ast.ts';
import { ParseError } from '../errors.ts';
import { isConditionOperator, type Operator } from '../precedence.ts';
import { isTimeZone } from '../time-zone.ts';
import { children } from '../walk.ts';
import {
  parseGroupBy,
  parseNamedSource,
  parseOrderBy,
  parseRegexSource,
  parseWhere,
  qualifiedName,
} from './clauses.ts';
import { parseExpressionFrom } from './expression.ts';
import { checkSubqueryDepth } from './limits.ts';
import { parseCount } from './numbers.ts';
import type { Tokens } from './tokens.ts';

const NAMED_FILLS = ['null', 'none', 'previous', 'linear'] as const;

/** Parses what follows the word SELECT. */
export function parseSelect(tokens: Tokens, { needsTarget = false, depth = 0 } = {}): SelectStatement {
  checkSubqueryDepth(depth);
  const fields: SelectField[] = [];
  do fields.push(parseField(tokens));
  while (tokens.acceptRaw(','));
  if (needsTarget) tokens.expect('INTO');
  const target = needsTarget || tokens.accept('INTO') ? parseTarget(tokens) : undefined;
  tokens.expect('FROM');
  return {
    kind: 'select',
    fields,
    target,
    sources: tokens.list(() => parseSource(tokens, depth)),
    condition: parseWhere(tokens),
    dimensions: parseGroupBy(tokens),
    fill: parseFill(tokens),
    order: parseOrderBy(tokens),
    limit: parseCount(tokens, 'LIMIT'),
    offset: parseCount(tokens, 'OFFSET'),
    seriesLimit: parseCount(tokens, 'SLIMIT'),
    seriesOffset: parseCount(tokens, 'SOFFSET'),
    timeZone: parseTimeZone(tokens),
  };
}

export function parseExplain(tokens: Tokens): ExplainStatement {
  const analyze = tokens.accept('ANALYZE');
  // VERBOSE changes nothing, in InfluxDB either.
  if (tokens.atWord('verbose')) tokens.next();
  tokens.expect('SELECT');
  return { kind: 'explain', analyze, statement: parseSelect(tokens) };
}

function parseField(tokens: Tokens): SelectField {
  const expression = tokens.regex() ?? parseValue(tokens);
  if (!tokens.accept('AS')) return { expression };
  const alias = tokens.identifier();
  tokens.acceptRaw('WS');
  return alias === '' ? { expression } : { expression, alias };
}

function parseValue(tokens: Tokens): Expression {
  const { offset } = tokens.peek();
  const expression = parseExpressionFrom(tokens);
  const operator = lastConditionOperator(expression);
  if (operator === undefined) return expression;
  const { message } = tokens.error(`invalid operator ${operator} in SELECT clause`, offset);
  throw new ParseError(`${message}; operator is intended for WHERE clause`);
}

function lastConditionOperator(expression: Expression): Operator | undefined {
  if ('operator' in expression && isConditionOperator(expression.operator)) return expression.operator;
  return children(expression)
    .map(lastConditionOperator)
    .findLast((operator) => operator !== undefined);
}

function parseTarget(tokens: Tokens): Target {
  const segments = tokens.segments();
  if (segments.length === 3 || tokens.peekCharacter() !== ':') return qualifiedName(segments);
  tokens.expect(':', 'MEASUREMENT');
  return qualifiedName([...segments, '']);
}

function parseSource(tokens: Tokens, depth: number): Source {
  const regex = parseRegexSource(tokens);
  if (regex !== undefined || !tokens.accept('(')) return regex ?? parseNamedSource(tokens);
  tokens.expect('SELECT');
  const statement = parseSelect(tokens, { depth: depth + 1 });
  tokens.expect(')');
  return { kind: 'subquery', statement };
}

function parseFill(tokens: Tokens): Fill {
  if (!tokens.atWord('fill')) return { kind: 'null' };
  const argument = parseOption(tokens, 'fill', 'fill requires an argument, e.g.: 0, null, none, previous, linear');
  if (argument.kind === 'integer' || argument.kind === 'float') return { kind: 'value', value: argument.value };
  const name = argument.kind === 'reference' && argument.type === undefined ? argument.name : '';
  const kind = NAMED_FILLS.find((each) => each === name);
  if (kind === undefined) throw new ParseError('expected number argument in fill()');
  return { kind };
}

function parseTimeZone(tokens: Tokens): string | undefined {
  if (!tokens.atWord('tz')) return undefined;
  const argument = parseOption(tokens, 'tz', 'tz requires exactly one argument');
  if (argument.kind !== 'string') throw new ParseError('expected string argument in tz()');
  if (!isTimeZone(argument.value)) throw new ParseError(`unable to find time zone ${argument.value}`);
  return argument.value;
}

/** The one argument of a clause that is written as a call. */
function parseOption(tokens: Tokens, name: string, wrongCount: string): Expression {
  const call = parseExpressionFrom(tokens);
  if (call.kind !== 'call') throw new ParseError(`${name} must be a function call`);
  if (call.args.length !== 1) throw new ParseError(wrongCount);
  return call.args[0];
}
