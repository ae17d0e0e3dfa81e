import { LimitError } from '../../../shared/errors.ts';

// Everything after the parser recurses over its trees, so their height is bounded here, far below what the stack holds.

/** Brackets, calls and arithmetic operators above any one term. A chain of AND or OR counts once. */
const MAX_EXPRESSION_DEPTH = 500;
const MAX_SUBQUERY_DEPTH = 100;
/** Parsing is synchronous, so this bounds how long one query holds the event loop, and the size of its tree. */
const MAX_TOKENS = 500_000;

export function checkExpressionDepth(depth: number): void {
  if (depth > MAX_EXPRESSION_DEPTH) throw new LimitError('expression nesting depth', MAX_EXPRESSION_DEPTH, depth);
}

export function checkSubqueryDepth(depth: number): void {
  if (depth > MAX_SUBQUERY_DEPTH) throw new LimitError('subquery nesting depth', MAX_SUBQUERY_DEPTH, depth);
}

export function checkTokenCount(count: number): void {
  if (count > MAX_TOKENS) throw new LimitError('query tokens', MAX_TOKENS, count);
}
