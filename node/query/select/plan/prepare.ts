import type { Random } from '../../../../shared/host/random.ts';
import { MIN_TIME, type TimeRange, type Timestamp } from '../../../../shared/time/range.ts';
import type { Expression, SelectStatement } from '../../../influxql/ast.ts';
import { children } from '../../../influxql/walk.ts';
import { compile } from '../compile/compile.ts';
import { checkPlanSize } from '../compile/limits.ts';
import { numberAt } from '../compile/operands.ts';
import { measurementSources, type Query } from '../compile/query.ts';
import { resolve } from '../compile/resolve.ts';
import { checkTypes } from '../compile/types.ts';
import type { Frames } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';
import type { ClusterReader, Scan } from '../scan/cluster.ts';
import { countWindows } from '../windows.ts';
import { looksBack } from './calls.ts';
import { type Planning, rangeOf, type Scope, scopeOf, widen } from './scope.ts';
import { planQuery } from './statement.ts';

export interface Plan {
  readonly scope: Scope;
  readonly scans: readonly Scan[];
  /** Reading them runs the query. */
  readonly frames: Frames;
}

export interface Environment {
  readonly cluster: ClusterReader;
  readonly meter: Meter;
  readonly random: Random;
  readonly now: Timestamp;
}

/** Checks a statement, asks the shards for their schema and builds the plan. No points are read. */
export async function prepare(statement: SelectStatement, environment: Environment): Promise<Plan> {
  const { cluster, meter, now } = environment;
  const compiled = compile(statement, now);
  const readableRange = readableRangeOf(compiled, now);
  const sources = measurementSources(compiled);
  checkPlanSize('sources', sources.length);
  const schema = await cluster.readSchema(sources, readableRange);
  const scope = scopeOf(resolve(compiled, schema), now);
  for (const { expression } of scope.query.fields) checkTypes(expression);
  const { interval, range } = scope;
  if (interval !== undefined && range.start > MIN_TIME) {
    meter.check('max-select-buckets', countWindows(interval, { start: range.start, end: range.end - 1n }));
  }
  const planning: Planning = {
    ...environment,
    schema,
    readableRange,
    scans: [],
    planQuery: (inner) => planQuery(planning, inner),
  };
  return { scope, frames: planQuery(planning, scope), scans: planning.scans };
}

/** The outermost query's range, with the windows that its transformations may look back on. It also decides the schema. */
function readableRangeOf(query: Query, now: Timestamp): TimeRange {
  const windowsBack = query.fields.reduce((most, { expression }) => Math.max(most, lookBackOf(expression)), 0);
  return widen(rangeOf(query, now), query.interval, windowsBack, query.descending);
}

function lookBackOf(expression: Expression): number {
  const looks = expression.kind === 'call' && (looksBack(expression.name) || expression.name === 'cumulative_sum');
  const own = looks ? numberAt(expression, 1, 1) : 0;
  return children(expression).reduce((most, child) => Math.max(most, lookBackOf(child)), own);
}
