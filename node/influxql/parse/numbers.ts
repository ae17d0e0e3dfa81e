import { parseDuration } from '../../../shared/time/duration.ts';
import { ParseError } from '../errors.ts';
import { INT64_MAX } from '../literal-operators.ts';
import type { Token } from './lexer.ts';
import type { Tokens } from './tokens.ts';

const INT32_MAX = 2 ** 31 - 1;

/** The value of an integer token; undefined if it needs more than 64 bits. */
export function wholeValue(token: Token): bigint | undefined {
  // `BigInt` takes quadratic time over a long run of digits.
  const value = Math.abs(Number(token.text)) < 1e20 ? BigInt(token.text) : undefined;
  return value !== undefined && value < 2n ** 64n ? value : undefined;
}

/** Stricter than a duration in the configuration: no fractions, and microseconds only as `u` or `µ`. */
export function durationValue(text: string): bigint {
  const valid = text.length < 1000 && /^-?(?:0*\d{1,19}(?:ns|ms|[uµsmhdw]))+$/.test(text);
  const size = valid ? parseDuration(text.replace('-', '')) : undefined;
  if (size === undefined) throw new ParseError('invalid duration');
  if (size <= INT64_MAX) return text.startsWith('-') ? -size : size;
  const [, count, unit] = /(\d+)(\D+)$/.exec(text) ?? [];
  if (BigInt(count) > INT64_MAX) throw new ParseError('invalid duration');
  throw new ParseError(`overflowed duration ${BigInt(count)}${unit}: choose a smaller duration or INF`);
}

/** A duration or `INF`, which is 0. */
export function parseDurationClause(tokens: Tokens): bigint {
  if (tokens.accept('INF')) return 0n;
  const token = tokens.take('DURATIONVAL', 'duration');
  try {
    return durationValue(token.text);
  } catch (error) {
    throw error instanceof ParseError ? tokens.error(error.message, token.offset) : error;
  }
}

export function parseReplication(tokens: Tokens): number {
  const token = tokens.take('INTEGER', 'integer');
  const value = wholeValue(token);
  if (value === undefined || value > INT64_MAX) {
    throw tokens.error(`strconv.Atoi: parsing "${token.text}": value out of range`, token.offset);
  }
  if (value >= 1 && value <= INT32_MAX) return Number(value);
  throw tokens.error(`invalid value ${value}: must be 1 <= n <= ${INT32_MAX}`, token.offset);
}

export function parseId(tokens: Tokens): bigint {
  const token = tokens.take('INTEGER', 'integer');
  const value = wholeValue(token);
  if (value !== undefined && value >= 0n) return value;
  const fault = value === undefined ? 'value out of range' : 'invalid syntax';
  throw tokens.error(`strconv.ParseUint: parsing "${token.text}": ${fault}`, token.offset);
}

/** `LIMIT n` and its like; 0 when absent. */
export function parseCount(tokens: Tokens, keyword: 'LIMIT' | 'OFFSET' | 'SLIMIT' | 'SOFFSET'): number {
  if (!tokens.accept(keyword)) return 0;
  const token = tokens.take('INTEGER', 'integer');
  const count = Number(token.text);
  if (count < 0) throw tokens.error(`${keyword} must be >= 0`, token.offset);
  return Math.min(count, Number.MAX_SAFE_INTEGER);
}
