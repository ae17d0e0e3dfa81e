import type { Call, Expression, Reference } from '../../../influxql/ast.ts';
import { printExpression } from '../../../influxql/print.ts';
import { children, someNode } from '../../../influxql/walk.ts';
import { outputFields } from '../compile/columns.ts';
import type { Query } from '../compile/query.ts';
import { typeOf } from '../compile/types.ts';
import { evaluate } from '../expression/evaluate.ts';
import { isMathFunction } from '../expression/math.ts';
import type { Frames } from '../frames/frame.ts';
import { nullVector, type Vector } from '../frames/vector.ts';
import { isAggregateName } from '../functions/aggregation.ts';
import { replaceNulls } from '../operators/defaults.ts';
import { join } from '../operators/join.ts';
import { limitRows, rowsNeeded } from '../operators/limit.ts';
import { inShortFrames, MANY_TERMS } from '../operators/shorten.ts';
import { mapRows, noFrames } from '../operators/stage.ts';
import { planCalls } from './calls.ts';
import { isReducer } from './reducers.ts';
import type { Planning, Scope } from './scope.ts';
import { hasSingleGroup, planRows } from './sources.ts';
import { planSubquery } from './subquery.ts';

const SELECTORS = new Set(['first', 'last', 'min', 'max', 'percentile', 'sample', 'top', 'bottom']);

/** The distinct fields, tags and function calls that a query's columns are computed from. */
class Leaves {
  readonly calls: Call[] = [];
  readonly references: Reference[] = [];
  /** Repeats, constants and operators included. */
  termCount = 0;
  private readonly firstByText = new Map<string, Call | Reference>();
  private readonly firstOf = new Map<Call | Reference, Call | Reference>();

  add(expression: Expression): void {
    this.termCount++;
    if (expression.kind !== 'reference' && (expression.kind !== 'call' || isMathFunction(expression.name))) {
      for (const child of children(expression)) this.add(child);
      return;
    }
    const text = printExpression(expression, 'exact');
    const first = this.firstByText.get(text) ?? expression;
    this.firstByText.set(text, first);
    this.firstOf.set(expression, first);
    if (first !== expression) return;
    if (expression.kind === 'call') this.calls.push(expression);
    else this.references.push(expression);
  }

  /** Where each occurrence of a leaf is among `columns`; -1 for one that was not worth computing. */
  placesIn(columns: readonly (Call | Reference)[]): Map<Call | Reference, number> {
    const places = new Map(columns.map((leaf, place) => [leaf, place]));
    return new Map(Array.from(this.firstOf, ([leaf, first]) => [leaf, places.get(first) ?? -1]));
  }
}

/** A query's rows, with a column for each of its `outputFields`. */
export function planQuery(planning: Planning, scope: Scope): Frames {
  const expressions = outputFields(scope.query).map((field) => field.expression);
  const leaves = new Leaves();
  for (const expression of expressions) leaves.add(expression);
  const { references } = leaves;
  // A function of a field that does not exist has no type, and is null whatever fill() says.
  const calls = leaves.calls.filter((call) => typeOf(call) !== undefined);
  if (leaves.calls.length > 0 ? calls.length === 0 : references.every((each) => each.type === undefined))
    return noFrames();

  const selects = leaves.calls.length === 1 && SELECTORS.has(leaves.calls[0].name);
  const computed =
    calls.length === 0
      ? planRaw(planning, scope, references)
      : planFunctions(planning, scope, calls, references, selects);
  const places = leaves.placesIn([...calls, ...references]);
  const frames = leaves.termCount > MANY_TERMS ? inShortFrames(computed, leaves.termCount, planning.meter) : computed;
  // Nulls are replaced last, since a slice of a column has no `standIn`.
  return mapRows(replaceNulls(frames, scope.fill, planning.meter), ({ times, columns }) => {
    const { length } = times;
    const column = (leaf: Call | Reference): Vector => columns[places.get(leaf) ?? -1] ?? nullVector('float', length);
    const operands = { length, column, integerDivision: false, nullIsFalse: true };
    return { times, columns: expressions.map((expression) => evaluate(expression, operands)) };
  });
}

function planRaw(planning: Planning, scope: Scope, references: readonly Reference[]): Frames {
  const { sources, ordered } = scope.query;
  const [source] = sources;
  // As in InfluxDB, `SELECT * FROM (SELECT last(f) FROM m GROUP BY host)` lists its rows by host, not by time.
  const rows =
    scope.isOutermost && !ordered && sources.length === 1 && source.kind === 'subquery' && summarizes(source.query)
      ? planSubquery(planning, scope, source.query, references, false)
      : planRows(planning, scope, references, false, rowsNeeded(scope.query));
  return limited(planning, scope, rows);
}

/** Whether a query reduces the whole range of each group at once. */
function summarizes({ interval, fields }: Query): boolean {
  const reduces = (node: Expression): boolean =>
    node.kind === 'call' && (isAggregateName(node.name) || isReducer(node.name));
  return interval === undefined && fields.some(({ expression }) => someNode(expression, reduces));
}

/** As in InfluxDB, LIMIT and OFFSET count each function's rows before they are put side by side. */
function planFunctions(
  planning: Planning,
  scope: Scope,
  calls: readonly Call[],
  extras: readonly Reference[],
  selects: boolean,
): Frames {
  const streams = planCalls(planning, scope, calls, { selects, extras, rowsNeeded: rowsNeeded(scope.query) });
  return join(
    streams.map(({ frames }) => limited(planning, scope, frames)),
    streams.map(({ types }) => types[0]),
    scope.query.descending,
  );
}

function limited(planning: Planning, scope: Scope, frames: Frames): Frames {
  const { limit, offset } = scope.query;
  return limit === 0 && offset === 0 ? frames : limitRows(frames, scope.query, hasSingleGroup(planning, scope));
}
