import { LimitError } from '../../../shared/errors.ts';

// Everything after the parser recurses over its trees, so their height is bounded here, far below what the stack holds.

/** Brackets, calls and arithmetic operators above any one term. A chain of AND or OR counts once. */
const MAX_EXPRESSION_DEPTH = 500;
const MAX_SUBQUERY_DEPTH = 100;

// Parsing is synchronous, so these bound how long one query holds the event loop, and the size of its tree.
const MAX_LENGTH = 4 * 1024 * 1024;
const MAX_TOKENS = 250_000;
/** Of all the regular expressions in a query together. */
const MAX_REGEX_INSTRUCTIONS = 100_000;

export function checkLength(length: number): void {
  if (length > MAX_LENGTH) throw new LimitError('query length', MAX_LENGTH, length);
}

export function checkExpressionDepth(depth: number): void {
  if (depth > MAX_EXPRESSION_DEPTH) throw new LimitError('expression nesting depth', MAX_EXPRESSION_DEPTH, depth);
}

export function checkSubqueryDepth(depth: number): void {
  if (depth > MAX_SUBQUERY_DEPTH) throw new LimitError('subquery nesting depth', MAX_SUBQUERY_DEPTH, depth);
}

export function checkTokenCount(count: number): void {
  if (count > MAX_TOKENS) throw new LimitError('query tokens', MAX_TOKENS, count);
}

export function checkRegexTotal(instructions: number): void {
  if (instructions > MAX_REGEX_INSTRUCTIONS) {
    throw new LimitError('total regular expression size', MAX_REGEX_INSTRUCTIONS, instructions);
  }
}
