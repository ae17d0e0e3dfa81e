import { compileRegex } from '../../../../shared/regex.ts';
import type { BinaryExpression, Call, Expression, Literal, Reference } from '../../../influxql/ast.ts';
import { narrow } from '../frames/scalar.ts';
import { constantVector, nullVector, type Vector } from '../frames/vector.ts';
import { calculate } from './arithmetic.ts';
import { compare, isComparison } from './compare.ts';
import { applyMath, isMathFunction } from './math.ts';

/** The rows that an expression is computed over. */
export interface Operands {
  readonly length: number;
  /** The column for a field, a tag or the call of a function other than a math function. */
  column(leaf: Reference | Call): Vector;
  /** Dividing integers gives a float in a selected field, but an integer in a condition. */
  readonly integerDivision: boolean;
  /** Whether null equals `false`, as it does for the columns of a subquery but not for stored fields. */
  readonly nullIsFalse: boolean;
}

/** Computes a whole column at once. Anything ill-typed is null, or false if it is a comparison. */
export function evaluate(expression: Expression, operands: Operands): Vector {
  switch (expression.kind) {
    case 'reference':
      return operands.column(expression);
    case 'call':
      if (!isMathFunction(expression.name)) return operands.column(expression);
      return applyMath(
        expression.name,
        expression.args.map((arg) => evaluate(arg, operands)),
      );
    case 'parentheses':
      return evaluate(expression.inner, operands);
    case 'binary':
      if (isComparison(expression.operator)) return booleans(test(expression, operands));
      return calculate(
        expression.operator,
        evaluate(expression.left, operands),
        evaluate(expression.right, operands),
        operands.integerDivision,
      );
    case 'logical':
      return booleans(test(expression, operands));
    case 'wildcard':
    case 'distinct':
      return nullVector('float', operands.length);
    default:
      return literalVector(expression, operands.length);
  }
}

/** 1 for each row where the condition holds, else 0. The caller owns the array. */
export function test(condition: Expression, operands: Operands): Uint8Array {
  if (condition.kind === 'parentheses') return test(condition.inner, operands);
  if (condition.kind === 'binary' && isComparison(condition.operator)) return testComparison(condition, operands);
  if (condition.kind === 'logical') {
    const flags = test(condition.operands[0], operands);
    for (let i = 1; i < condition.operands.length; i++) {
      const next = test(condition.operands[i], operands);
      if (condition.operator === 'AND') for (let row = 0; row < flags.length; row++) flags[row] &= next[row];
      else for (let row = 0; row < flags.length; row++) flags[row] |= next[row];
    }
    return flags;
  }
  const { type, values, present } = evaluate(condition, operands);
  const flags = new Uint8Array(operands.length);
  if (type === 'boolean' && values instanceof Float64Array) flags.set(values);
  return clearNulls(flags, present);
}

function testComparison({ operator, left, right }: BinaryExpression, operands: Operands): Uint8Array {
  const subject = evaluate(left, operands);
  if (right.kind === 'regex') return matchAll(subject, right.pattern, operator === '=~');
  // One value is enough for a literal, which saves filling an array for every block.
  const other = 'value' in right ? literalVector(right, 1) : evaluate(right, operands);
  if (operands.nullIsFalse && subject.type === 'boolean' && other.type === 'boolean') {
    return compare(operator, nullsToFalse(subject), nullsToFalse(other));
  }
  const flags = clearNulls(compare(operator, subject, other), subject.present);
  return other.values.length < flags.length && other.present?.[0] === 0
    ? flags.fill(0)
    : clearNulls(flags, other.present);
}

function matchAll({ values, present }: Vector, pattern: string, wanted: boolean): Uint8Array {
  const flags = new Uint8Array(values.length);
  if (!Array.isArray(values)) return flags;
  const regex = compileRegex(pattern);
  for (let row = 0; row < flags.length; row++) {
    const repeats = row > 0 && values[row] === values[row - 1];
    flags[row] = repeats ? flags[row - 1] : Number(regex.test(values[row]) === wanted);
  }
  return clearNulls(flags, present);
}

function clearNulls(flags: Uint8Array, present: Uint8Array | undefined): Uint8Array {
  if (present !== undefined) for (let row = 0; row < flags.length; row++) flags[row] &= present[row];
  return flags;
}

function nullsToFalse(vector: Vector): Vector {
  return booleans(clearNulls(Uint8Array.from(vector.values as Float64Array), vector.present));
}

function booleans(flags: Uint8Array): Vector {
  return { type: 'boolean', values: new Float64Array(flags) };
}

function literalVector(literal: Literal, length: number): Vector {
  switch (literal.kind) {
    case 'float':
    case 'string':
      return constantVector(literal.kind, literal.value, length);
    case 'integer':
    case 'unsigned':
      return constantVector(literal.kind, narrow(literal.value), length);
    case 'boolean':
      return constantVector('boolean', Number(literal.value), length);
    default:
      return nullVector('float', length);
  }
}
