import { formatDuration } from '../../../shared/time/duration.ts';
import type { SelectStatement } from '../ast.ts';
import { ParseError } from '../errors.ts';
import type { ContinuousQueryStatement } from '../statements.ts';
import { someNode } from '../walk.ts';
import { parseNameOn } from './clauses.ts';
import { parseDurationClause } from './numbers.ts';
import { parseSelect } from './select.ts';
import type { Tokens } from './tokens.ts';

export function parseCreateContinuousQuery(tokens: Tokens): ContinuousQueryStatement {
  const names = parseNameOn(tokens);
  const resample = tokens.accept('RESAMPLE') ? parseResample(tokens) : { resampleEveryNs: 0n, resampleForNs: 0n };
  tokens.expect('BEGIN', 'SELECT');
  const statement = parseSelect(tokens, { needsTarget: true });
  const interval = groupingInterval(statement);
  const aggregates = statement.fields.some(({ expression }) => someNode(expression, (node) => node.kind === 'call'));
  if (aggregates && (typeof interval === 'string' || interval === 0n)) {
    const reason = typeof interval === 'string' ? `, ${interval}` : '';
    throw tokens.unexpected(tokens.shortlyBefore(), `GROUP BY time(...)${reason}`);
  }
  tokens.expect('END');
  if (typeof interval === 'string') throw new ParseError(interval);
  const leastNs = resample.resampleEveryNs > interval ? resample.resampleEveryNs : interval;
  if (resample.resampleForNs !== 0n && resample.resampleForNs < leastNs) {
    const figures = `must be a minimum of ${formatDuration(leastNs)}, got ${formatDuration(resample.resampleForNs)}`;
    throw new ParseError(`FOR duration must be >= GROUP BY time duration: ${figures}`);
  }
  return { kind: 'createContinuousQuery', ...names, ...resample, statement };
}

function parseResample(tokens: Tokens): { resampleEveryNs: bigint; resampleForNs: bigint } {
  const resampleEveryNs = parseResampleOption(tokens, 'EVERY');
  const resampleForNs = parseResampleOption(tokens, 'FOR');
  if (resampleEveryNs === 0n && resampleForNs === 0n) throw tokens.unexpected(tokens.next(), 'EVERY, FOR');
  return { resampleEveryNs, resampleForNs };
}

function parseResampleOption(tokens: Tokens, keyword: 'EVERY' | 'FOR'): bigint {
  if (!tokens.accept(keyword)) return 0n;
  if (tokens.peek().kind === 'INF') throw tokens.unexpected(tokens.next(), 'duration');
  return parseDurationClause(tokens);
}

/** The interval of GROUP BY time(), 0 without one, or what is wrong with it. */
function groupingInterval(statement: SelectStatement): bigint | string {
  for (const dimension of statement.dimensions) {
    if (dimension.kind !== 'call' || dimension.name !== 'time') continue;
    const [interval] = dimension.args;
    if (dimension.args.length < 1 || dimension.args.length > 2) return 'time dimension expected 1 or 2 arguments';
    return interval.kind === 'duration' ? interval.value : 'time dimension must have duration argument';
  }
  return 0n;
}
