import { FIELD_TYPES } from '../../../shared/values.ts';
import type { Expression, Literal, Reference, Wildcard } from '../ast.ts';
import { ParseError } from '../errors.ts';
import { INT64_MAX, INT64_MIN } from '../literal-operators.ts';
import { isOperator, PRECEDENCE } from '../precedence.ts';
import { children } from '../walk.ts';
import type { Token, TokenKind } from './lexer.ts';
import { checkExpressionDepth } from './limits.ts';
import { durationValue, wholeValue } from './numbers.ts';
import type { Tokens } from './tokens.ts';

const SIGNABLE: ReadonlySet<TokenKind> = new Set(['NUMBER', 'INTEGER', 'DURATIONVAL', '(', 'IDENT']);

export function parseExpressionFrom(tokens: Tokens): Expression {
  const expression = parseNested(tokens, 0);
  // A chain such as `a + b + c` is parsed by a loop, yet gives a tall tree.
  checkHeight(expression, 0);
  return expression;
}

function checkHeight(expression: Expression, depth: number): void {
  checkExpressionDepth(depth);
  for (const child of children(expression)) checkHeight(child, depth + 1);
}

function parseNested(tokens: Tokens, depth: number): Expression {
  checkExpressionDepth(depth);
  return parseOperators(tokens, parseOperand(tokens, depth), 0, depth);
}

/** Extends `first` by every operator that binds tighter than `floor`. */
function parseOperators(tokens: Tokens, first: Expression, floor: number, depth: number): Expression {
  let left = first;
  for (;;) {
    const operator = tokens.peek().kind;
    if (!isOperator(operator) || PRECEDENCE[operator] <= floor) return left;
    if (operator === 'AND' || operator === 'OR') {
      const operands = [left];
      while (tokens.accept(operator)) {
        operands.push(parseOperators(tokens, parseOperand(tokens, depth), PRECEDENCE[operator], depth));
      }
      left = { kind: 'logical', operator, operands };
    } else {
      tokens.next();
      const operand = operator === '=~' || operator === '!~' ? requireRegex(tokens) : parseOperand(tokens, depth);
      left = { kind: 'binary', operator, left, right: parseOperators(tokens, operand, PRECEDENCE[operator], depth) };
    }
  }
}

export function requireRegex(tokens: Tokens): Literal & { kind: 'regex' } {
  const regex = tokens.regex();
  if (regex === undefined) throw tokens.unexpected(tokens.next(), 'regex');
  return regex;
}

function parseOperand(tokens: Tokens, depth: number): Expression {
  const token = tokens.next();
  switch (token.kind) {
    case '(': {
      const inner = parseNested(tokens, depth + 1);
      tokens.expect(')');
      return { kind: 'parentheses', inner };
    }
    case 'IDENT':
      if (tokens.acceptRaw('(')) return parseCall(tokens, token.text.toLowerCase(), depth + 1);
      tokens.giveBack(token);
      return parseReference(tokens);
    case 'DISTINCT':
      if (tokens.acceptRaw('(')) return parseCall(tokens, 'distinct', depth + 1);
      if (tokens.acceptRaw('WS')) return { kind: 'distinct', name: tokens.identifier() };
      throw tokens.unexpected(tokens.nextRaw(), '(, identifier');
    case '*':
      return parseWildcard(tokens);
    case '+':
    case '-':
      if (!SIGNABLE.has(tokens.peek().kind)) throw tokens.unexpected(tokens.next(), 'identifier, number, duration, (');
      return withSign(parseOperand(tokens, depth), token.kind === '-' ? -1n : 1n);
    default:
      return literalOf(tokens, token);
  }
}

function literalOf(tokens: Tokens, token: Token): Literal {
  switch (token.kind) {
    case 'STRING':
      return { kind: 'string', value: token.text };
    case 'NUMBER':
      if (!Number.isFinite(Number(token.text))) throw tokens.error('unable to parse number', token.offset);
      return { kind: 'float', value: Number(token.text) };
    case 'INTEGER': {
      const value = wholeValue(token);
      if (value === undefined) throw tokens.error('unable to parse integer', token.offset);
      return { kind: value > INT64_MAX ? 'unsigned' : 'integer', value };
    }
    case 'TRUE':
    case 'FALSE':
      return { kind: 'boolean', value: token.kind === 'TRUE' };
    case 'DURATIONVAL':
      return { kind: 'duration', value: durationValue(token.text) };
    case 'REGEX':
      return tokens.checkRegex(token);
    case 'BOUNDPARAM': {
      const name = token.text.replace(/^\$/, '');
      throw new ParseError(name === '' ? 'empty bound parameter' : `missing parameter: ${name}`);
    }
    default:
      throw tokens.unexpected(token, 'identifier, string, number, bool');
  }
}

function withSign(operand: Expression, sign: bigint): Expression {
  switch (operand.kind) {
    case 'float':
      return { kind: 'float', value: operand.value * Number(sign) };
    case 'integer':
    case 'duration':
      return { kind: operand.kind, value: BigInt.asIntN(64, operand.value * sign) };
    case 'unsigned':
      if (sign > 0n) return operand;
      if (-operand.value === INT64_MIN) return { kind: 'integer', value: INT64_MIN };
      throw new ParseError(`constant -${operand.value} underflows int64`);
    default:
      return { kind: 'binary', operator: '*', left: { kind: 'integer', value: sign }, right: operand };
  }
}

function parseCall(tokens: Tokens, name: string, depth: number): Expression {
  const first = tokens.regex();
  if (first === undefined && tokens.acceptRaw(')')) return { kind: 'call', name, args: [] };
  const args = [first ?? parseNested(tokens, depth)];
  while (tokens.accept(',')) args.push(tokens.regex() ?? parseNested(tokens, depth));
  tokens.expect(')');
  return { kind: 'call', name, args };
}

function parseReference(tokens: Tokens): Reference {
  const name = tokens.segments().join('.');
  if (!tokens.acceptRaw('::')) return { kind: 'reference', name };
  const token = tokens.nextRaw();
  if (token.kind === 'FIELD') return { kind: 'reference', name, type: 'field' };
  if (token.kind === 'TAG') return { kind: 'reference', name, type: 'tag' };
  if (token.kind !== 'IDENT') throw tokens.unexpected(token, 'float, integer, string, boolean, field, tag');
  const type = FIELD_TYPES.find((each) => each === token.text.toLowerCase());
  if (type === undefined) throw tokens.unexpected(token, 'float, integer, unsigned, string, boolean, field, tag');
  return { kind: 'reference', name, type };
}

function parseWildcard(tokens: Tokens): Wildcard {
  if (!tokens.acceptRaw('::')) return { kind: 'wildcard' };
  const token = tokens.nextRaw();
  if (token.kind !== 'FIELD' && token.kind !== 'TAG') throw tokens.unexpected(token, 'field, tag');
  return { kind: 'wildcard', type: token.kind === 'FIELD' ? 'field' : 'tag' };
}
