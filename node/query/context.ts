import type { Timestamp } from '../../shared/time/range.ts';
import type { ExplainStatement, SelectStatement } from '../influxql/ast.ts';
import type { StatementOutput } from './result.ts';

/** What one statement runs under. */
export interface StatementContext {
  /** The request's `db` and `rp`, or empty strings. */
  readonly database: string;
  readonly policy: string;
  /** What `now()` means throughout the statement. */
  readonly now: Timestamp;
  /** Aborted when the client leaves, the query is killed or it times out. Its reason is the error to throw. */
  readonly signal: AbortSignal;
}

/**
 * Runs SELECT and EXPLAIN. Every source and target, in subqueries too, arrives with its database and policy filled in,
 * and the database is known to exist.
 */
export interface SelectRunner {
  run(statement: SelectStatement | ExplainStatement, context: StatementContext): AsyncIterable<StatementOutput>;
}
