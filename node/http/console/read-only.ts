import { ParseError } from '../../influxql/errors.ts';
import { printStatement } from '../../influxql/print-statement.ts';
import type { Statement } from '../../influxql/statements.ts';
import { parseRequest } from '../../query/service.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { serveQuery } from '../routes/query.ts';

/** A kind that is not listed counts as a change, so a new statement is refused until someone has thought about it. */
const READING_KINDS: ReadonlySet<Statement['kind']> = new Set([
  'showCardinality',
  'showContinuousQueries',
  'showDatabases',
  'showDiagnostics',
  'showFieldKeys',
  'showGrants',
  'showMeasurements',
  'showPolicies',
  'showQueries',
  'showSeries',
  'showShardGroups',
  'showShards',
  'showStats',
  'showSubscriptions',
  'showTagKeys',
  'showTagValues',
  'showUsers',
]);

/**
 * `/query`, but for queries that change nothing. It is a path rather than a parameter so that a server that does not
 * know it runs nothing.
 */
export function serveReadOnlyQuery(exchange: Exchange, context: Context): Promise<void> {
  return serveQuery(exchange, context, admitOnlyReads);
}

function admitOnlyReads(exchange: Exchange): boolean {
  const changes = statementsOf(exchange)
    .filter((statement) => !onlyReads(statement))
    .map((statement) => printStatement(statement));
  if (changes.length === 0) return true;
  const error = `nothing was run, because this statement makes a change: ${changes[0]}`;
  exchange.addErrorHeader(error);
  exchange.sendJson(403, { error, changes });
  return false;
}

function statementsOf(exchange: Exchange): Statement[] {
  try {
    return parseRequest({ text: exchange.parameter('q').trim(), params: exchange.parameter('params') });
  } catch (error) {
    throw error instanceof ParseError ? new HttpError(400, error.message) : error;
  }
}

/** INTO counts even where it would write nothing, as in a subquery or under EXPLAIN. */
function onlyReads(statement: Statement): boolean {
  if (statement.kind === 'explain') return onlyReads(statement.statement);
  if (statement.kind !== 'select') return READING_KINDS.has(statement.kind);
  const { target, sources } = statement;
  return target === undefined && sources.every((source) => source.kind !== 'subquery' || onlyReads(source.statement));
}
