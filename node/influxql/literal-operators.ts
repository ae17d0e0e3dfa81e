import type { BinaryOperator, Expression, Literal } from './ast.ts';
import { parseTimeLiteral } from './time-literal.ts';

type Whole = 'integer' | 'unsigned' | 'duration';

export const INT64_MAX = 2n ** 63n - 1n;
export const INT64_MIN = -(2n ** 63n);

/** The value of an operation on two literals, by InfluxDB's rules for constants; undefined if they give it none. */
export function applyOperator(
  operator: BinaryOperator,
  left: Expression,
  right: Expression,
  timeZone: string | undefined,
): Literal | undefined {
  if (left.kind === 'string' && right.kind === 'string') return onStrings(operator, left.value, right.value, timeZone);
  if (left.kind === 'boolean' && right.kind === 'boolean') return onBooleans(operator, left.value, right.value);
  return onNumbers(operator, left, right) ?? onTimes(operator, asTime(left, timeZone), asTime(right, timeZone));
}

/** Go's `int64(value)` on amd64, where whatever does not fit becomes the lowest integer. */
export function truncateToInt64(value: number): bigint {
  return Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : INT64_MIN;
}

function asTime(operand: Expression, timeZone: string | undefined): Expression {
  const value = operand.kind === 'string' ? parseTimeLiteral(operand.value, timeZone) : undefined;
  return value === undefined ? operand : { kind: 'time', value };
}

function onStrings(operator: BinaryOperator, left: string, right: string, timeZone?: string): Literal | undefined {
  if (operator === '+') return { kind: 'string', value: left + right };
  const leftTime = parseTimeLiteral(left, timeZone);
  const rightTime = parseTimeLiteral(right, timeZone);
  if (leftTime !== undefined && rightTime !== undefined) return betweenTimes(operator, leftTime, rightTime);
  return equality(operator, left === right);
}

function onBooleans(operator: BinaryOperator, left: boolean, right: boolean): Literal | undefined {
  if (operator === '&') return { kind: 'boolean', value: left && right };
  if (operator === '|') return { kind: 'boolean', value: left || right };
  return equality(operator === '^' ? '!=' : operator, left === right);
}

function onNumbers(operator: BinaryOperator, left: Expression, right: Expression): Literal | undefined {
  if (!isNumber(left) || !isNumber(right)) return undefined;
  if (left.kind === 'float' || right.kind === 'float')
    return onFloats(operator, Number(left.value), Number(right.value));
  if (left.kind === 'integer' && right.kind === 'integer') {
    if (operator === '/') return onFloats(operator, Number(left.value), Number(right.value));
    return compare(operator, left.value, right.value) ?? onWholes('integer', operator, left.value, right.value);
  }
  if (operator !== '=' && operator !== '!=') {
    const ordered = compare(operator, left.value, right.value);
    if (ordered !== undefined) return ordered;
  }
  const a = BigInt.asUintN(64, left.value);
  const b = BigInt.asUintN(64, right.value);
  return equality(operator, a === b) ?? onWholes('unsigned', operator, a, b);
}

function isNumber(operand: Expression): operand is Literal & { kind: 'float' | 'integer' | 'unsigned' } {
  return operand.kind === 'float' || operand.kind === 'integer' || operand.kind === 'unsigned';
}

function onFloats(operator: BinaryOperator, left: number, right: number): Literal | undefined {
  switch (operator) {
    case '+':
      return { kind: 'float', value: left + right };
    case '-':
      return { kind: 'float', value: left - right };
    case '*':
      return { kind: 'float', value: left * right };
    case '/':
      return { kind: 'float', value: right === 0 ? 0 : left / right };
    case '%':
      return { kind: 'float', value: left % right };
    default:
      return compare(operator, left, right);
  }
}

/** Wraps around at 64 bits, and takes a division by zero to be zero. */
function onWholes(kind: Whole, operator: BinaryOperator, left: bigint, right: bigint): Literal | undefined {
  const value = wholeArithmetic(operator, left, right);
  if (value === undefined) return undefined;
  return { kind, value: kind === 'unsigned' ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value) };
}

function wholeArithmetic(operator: BinaryOperator, left: bigint, right: bigint): bigint | undefined {
  switch (operator) {
    case '+':
      return left + right;
    case '-':
      return left - right;
    case '*':
      return left * right;
    case '/':
      return right === 0n ? 0n : left / right;
    case '%':
      return right === 0n ? 0n : left % right;
    case '&':
      return left & right;
    case '|':
      return left | right;
    case '^':
      return left ^ right;
    default:
      return undefined;
  }
}

/** An integer beside a time counts as a duration, and before a duration as a time. */
function onTimes(operator: BinaryOperator, left: Expression, right: Expression): Literal | undefined {
  if (left.kind === 'time' && right.kind === 'time') return betweenTimes(operator, left.value, right.value);
  if (left.kind === 'time' && right.kind === 'integer') return shiftTime(operator, left.value, right.value);
  if ((left.kind === 'time' || left.kind === 'integer') && right.kind === 'duration') {
    return shiftTime(operator, left.value, right.value);
  }
  if ((left.kind === 'duration' || left.kind === 'integer') && right.kind === 'time') {
    return operator === '+' ? shiftTime(operator, right.value, left.value) : undefined;
  }
  return left.kind === 'duration' ? onDuration(operator, left.value, right) : undefined;
}

function onDuration(operator: BinaryOperator, ns: bigint, right: Expression): Literal | undefined {
  if (right.kind === 'duration') {
    const adds = operator === '+' || operator === '-';
    return adds ? onWholes('duration', operator, ns, right.value) : compare(operator, ns, right.value);
  }
  if (operator !== '*' && operator !== '/') return undefined;
  if (right.kind === 'float') return onWholes('duration', operator, ns, truncateToInt64(right.value));
  return right.kind === 'integer' ? onWholes('duration', operator, ns, right.value) : undefined;
}

function shiftTime(operator: BinaryOperator, time: bigint, ns: bigint): Literal | undefined {
  if (operator !== '+' && operator !== '-') return undefined;
  return { kind: 'time', value: operator === '+' ? time + ns : time - ns };
}

function betweenTimes(operator: BinaryOperator, left: bigint, right: bigint): Literal | undefined {
  if (operator !== '-') return compare(operator, left, right);
  const ns = left - right;
  return { kind: 'duration', value: ns > INT64_MAX ? INT64_MAX : ns < INT64_MIN ? INT64_MIN : ns };
}

function compare<T extends number | bigint>(operator: BinaryOperator, left: T, right: T): Literal | undefined {
  switch (operator) {
    case '<':
      return { kind: 'boolean', value: left < right };
    case '<=':
      return { kind: 'boolean', value: left <= right };
    case '>':
      return { kind: 'boolean', value: left > right };
    case '>=':
      return { kind: 'boolean', value: left >= right };
    default:
      return equality(operator, left === right);
  }
}

function equality(operator: BinaryOperator, equal: boolean): Literal | undefined {
  if (operator !== '=' && operator !== '!=') return undefined;
  return { kind: 'boolean', value: equal === (operator === '=') };
}
