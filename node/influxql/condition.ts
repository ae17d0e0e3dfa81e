import { SECOND } from '../../shared/time/duration.ts';
import {
  ALL_TIME,
  floorTime,
  intersect,
  MAX_TIME,
  MIN_TIME,
  type TimeRange,
  type Timestamp,
} from '../../shared/time/range.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { BinaryExpression, BinaryOperator, Expression } from './ast.ts';
import { QueryError } from './errors.ts';
import { type FoldOptions, fold, foldNode } from './fold.ts';
import { goTypeOf } from './go-type.ts';
import { truncateToInt64 } from './literal-operators.ts';
import { printExpression } from './print.ts';
import { looksLikeTime, parseTimeLiteral } from './time-literal.ts';
import { joinLogical, unwrap } from './walk.ts';

export interface SplitCondition {
  /** Has the ends of `ALL_TIME` where the condition sets none. */
  readonly range: TimeRange;
  /** What is left, folded; undefined if that always holds. */
  readonly condition: Expression | undefined;
}

const MIRRORED: Partial<Record<BinaryOperator, BinaryOperator>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** Takes the comparisons with `time` out of a WHERE. As in InfluxDB they all apply, even those joined by OR. */
export function splitCondition(where: Expression | undefined, options: FoldOptions): SplitCondition {
  if (where === undefined) return { range: ALL_TIME, condition: undefined };
  const { range, condition } = split(where, options);
  const rest = condition && unwrap(condition);
  return { range, condition: rest?.kind === 'boolean' && rest.value ? undefined : rest };
}

export function isTimeReference(expression: Expression): boolean {
  return expression.kind === 'reference' && expression.name.toLowerCase() === 'time';
}

function split(node: Expression, options: FoldOptions): SplitCondition {
  switch (node.kind) {
    case 'logical': {
      const parts = node.operands.map((operand) => split(operand, options));
      const conditions = parts.map((part) => part.condition);
      const joined = joinLogical(node.operator, conditions);
      return {
        range: parts.reduce((range, part) => intersect(range, part.range), ALL_TIME),
        condition: joined && foldNode(joined, options),
      };
    }
    case 'parentheses': {
      const { range, condition: inner } = split(node.inner, options);
      return { range, condition: inner && foldNode({ kind: 'parentheses', inner }, options) };
    }
    case 'binary':
      return splitComparison(node, options);
    case 'boolean':
      return { range: ALL_TIME, condition: node };
    default:
      throw new QueryError(`invalid condition expression: ${printExpression(node)}`);
  }
}

function splitComparison(node: BinaryExpression, options: FoldOptions): SplitCondition {
  const { operator, left, right } = node;
  if (isTimeReference(left)) return { range: rangeOf(operator, timeOf(right, options)), condition: undefined };
  if (!isTimeReference(right)) return { range: ALL_TIME, condition: fold(node, options) };
  return { range: rangeOf(MIRRORED[operator] ?? operator, timeOf(left, options)), condition: undefined };
}

function rangeOf(operator: BinaryOperator, time: Timestamp): TimeRange {
  switch (operator) {
    case '>':
      return intersect(ALL_TIME, { ...ALL_TIME, start: time + 1n });
    case '>=':
      return intersect(ALL_TIME, { ...ALL_TIME, start: time });
    case '<':
      return intersect(ALL_TIME, { ...ALL_TIME, end: time });
    case '<=':
      return intersect(ALL_TIME, { ...ALL_TIME, end: time + 1n });
    case '=':
      return intersect(ALL_TIME, { start: time, end: time + 1n });
    default:
      throw new QueryError(`invalid time comparison operator: ${operator}`);
  }
}

function timeOf(operand: Expression, options: FoldOptions): Timestamp {
  if (operand.kind === 'string' && looksLikeTime(operand.value)) {
    const time = parseTimeLiteral(operand.value, options.timeZone);
    if (time === undefined) throw new QueryError('invalid timestamp string');
    return checkTime(time);
  }
  const literal = fold(operand, options);
  switch (literal.kind) {
    case 'time':
      return checkTime(literal.value);
    case 'duration':
    case 'integer':
      return literal.value;
    case 'float':
      return truncateToInt64(literal.value);
    default:
      throw new QueryError(`invalid operation: time and ${goTypeOf(literal)} are not compatible`);
  }
}

function checkTime(time: Timestamp): Timestamp {
  if (time > MIN_TIME && time <= MAX_TIME) return time;
  const fault = time > MAX_TIME ? 'overflows' : 'underflows';
  throw new QueryError(`time ${formatRfc3339(floorTime(time, SECOND))} ${fault} time literal`);
}
