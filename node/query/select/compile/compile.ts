import type { Timestamp } from '../../../../shared/time/range.ts';
import type { Expression, Fill, SelectField, SelectStatement } from '../../../influxql/ast.ts';
import { splitCondition } from '../../../influxql/condition.ts';
import { QueryError } from '../../../influxql/errors.ts';
import { fold, foldNode } from '../../../influxql/fold.ts';
import { printExpression } from '../../../influxql/print.ts';
import { rewrite, walk } from '../../../influxql/walk.ts';
import { applyMath, isMathFunction, mathArity } from '../expression/math.ts';
import { narrow } from '../frames/scalar.ts';
import { constantVector, scalarAt } from '../frames/vector.ts';
import { checkArity } from './arguments.ts';
import { compileDimensions, refuseDateOffset } from './dimensions.ts';
import { FieldChecker } from './fields.ts';
import type { Query, QuerySource } from './query.ts';

interface Parent {
  readonly descending: boolean;
  readonly windowed: boolean;
}

/** Checks all that can be checked without the schema, in InfluxDB's order and words. */
export function compile(statement: SelectStatement, now: Timestamp, parent?: Parent): Query {
  const { timeZone, target, limit, offset, seriesLimit, seriesOffset, fill } = statement;
  const { range, condition } = splitCondition(statement.condition, { now, timeZone });
  if (condition !== undefined) walk(condition, checkConditionCall);
  const { interval, windowed, dimensions } = compileDimensions(statement, now);

  const ordered = statement.order.length > 0;
  const descending = ordered ? !statement.order[0].ascending : (parent?.descending ?? false);
  if (parent !== undefined && descending !== parent.descending) {
    throw new QueryError('subqueries must be ordered in the same direction as the query itself');
  }

  const windowing = windowed ? 'own' : parent?.windowed ? 'inherited' : 'none';
  const checker = new FieldChecker(windowing, limit, target !== undefined);
  const fields: SelectField[] = [];
  let timeColumn = 'time';
  for (const { expression, alias } of statement.fields) {
    if (expression.kind === 'reference' && expression.name === 'time') timeColumn = alias ?? timeColumn;
    else {
      const folded = foldField(expression);
      checker.checkField(folded);
      fields.push({ expression: folded, alias });
    }
  }
  const checkedFill: Fill = parent !== undefined && windowed && fill.kind === 'null' ? { kind: 'none' } : fill;
  checker.checkCombination(fields.length, checkedFill);

  const inherited = { descending, windowed: windowing !== 'none' };
  const sources = statement.sources.map(
    (source): QuerySource =>
      source.kind === 'subquery' ? { kind: 'subquery', query: compile(source.statement, now, inherited) } : source,
  );
  refuseDateOffset(statement);
  const limits = { limit, offset, seriesLimit, seriesOffset };
  return {
    fields,
    timeColumn,
    target,
    sources,
    condition,
    range,
    interval,
    dimensions,
    fill,
    ordered,
    descending,
    timeZone,
    ...limits,
  };
}

function checkConditionCall(node: Expression): void {
  if (node.kind !== 'call') return;
  if (!isMathFunction(node.name)) throw new QueryError(`invalid function call in condition: ${printExpression(node)}`);
  checkArity(node, mathArity(node.name));
}

function foldField(expression: Expression): Expression {
  return fold(
    rewrite(expression, (node) =>
      node.kind === 'distinct'
        ? { kind: 'call', name: 'distinct', args: [{ kind: 'reference', name: node.name }] }
        : foldMath(foldNode(node, {})),
    ),
  );
}

function foldMath(node: Expression): Expression {
  if (node.kind !== 'call' || !isMathFunction(node.name) || node.args.length !== mathArity(node.name)) return node;
  const args = node.args.flatMap((arg) => {
    if (arg.kind === 'float') return [constantVector('float', arg.value, 1)];
    return arg.kind === 'integer' ? [constantVector('integer', narrow(arg.value), 1)] : [];
  });
  if (args.length < node.args.length) return node;
  const result = applyMath(node.name, args);
  const value = scalarAt(result, 0) ?? 0;
  return result.type === 'integer'
    ? { kind: 'integer', value: BigInt(value) }
    : { kind: 'float', value: Number(value) };
}
