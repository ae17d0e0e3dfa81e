import { FIELD_TYPES, type FieldType } from '../../../../shared/values.ts';
import type { BinaryExpression, Expression, Reference } from '../../../influxql/ast.ts';
import { printExpression } from '../../../influxql/print.ts';
import { arithmeticType } from '../expression/arithmetic.ts';
import { isComparison } from '../expression/compare.ts';
import { isMathFunction } from '../expression/math.ts';
import { isIndicator } from '../functions/indicators.ts';
import { refuse } from './arguments.ts';
import { isLiteral } from './fields.ts';

/** Undefined for something that does not exist. */
export type ValueType = FieldType | 'tag' | undefined;

const PREFERENCE: readonly ValueType[] = [...FIELD_TYPES, 'tag', undefined];

const FLOAT_FUNCTIONS = new Set([
  'mean',
  'median',
  'integral',
  'stddev',
  'derivative',
  'non_negative_derivative',
  'moving_average',
  'holt_winters',
  'holt_winters_with_fit',
]);

const TYPE_KEEPING_MATH = new Set(['abs', 'floor', 'ceil', 'round']);

/** The type that a name takes when shards or sources disagree. */
export function preferredType(a: ValueType, b: ValueType): ValueType {
  return PREFERENCE.indexOf(a) <= PREFERENCE.indexOf(b) ? a : b;
}

export function typeOfReference({ type }: Reference): ValueType {
  return type === 'field' ? undefined : type;
}

/** The type of the vectors that hold a reference's values. */
export function heldType(reference: Reference): FieldType {
  const type = typeOfReference(reference);
  return type === 'tag' ? 'string' : (type ?? 'float');
}

/**
 * The type of a resolved expression as an outer query sees it, or an error if its operands do not go together.
 * As in InfluxDB, a math function has the type of its argument and a quotient of integers is an integer.
 */
export function typeOf(expression: Expression): ValueType {
  return infer(expression, undefined);
}

/** Refuses an ill-typed field of the outermost query. Only there is `sqrt(x)` a float when `x` does not exist. */
export function checkTypes(expression: Expression): void {
  infer(expression, 'float');
}

function infer(expression: Expression, mathOfMissing: ValueType): ValueType {
  switch (expression.kind) {
    case 'reference':
      return typeOfReference(expression);
    case 'call': {
      const { name, args } = expression;
      const [argument] = args.map((each) => infer(each, mathOfMissing));
      if (isFloatMath(name)) return argument ?? mathOfMissing;
      return resultType(name, argument);
    }
    case 'parentheses':
      return infer(expression.inner, mathOfMissing);
    case 'binary':
      return typeOfBinary(expression, mathOfMissing);
    case 'logical':
      return 'boolean';
    default:
      return FIELD_TYPES.find((type) => type === expression.kind);
  }
}

/** Whether a step in an expression computes floats, even from integers. */
export function givesFloats(node: Expression): boolean {
  return node.kind === 'call' ? isFloatMath(node.name) : node.kind === 'binary' && node.operator === '/';
}

function isFloatMath(name: string): boolean {
  return isMathFunction(name) && !TYPE_KEEPING_MATH.has(name);
}

function resultType(name: string, argument: ValueType): ValueType {
  if (FLOAT_FUNCTIONS.has(name) || isIndicator(name)) return 'float';
  if (name === 'count' || name === 'elapsed') return 'integer';
  return name === 'sum_hll' ? 'string' : name === 'count_hll' ? 'unsigned' : argument;
}

function typeOfBinary(expression: BinaryExpression, mathOfMissing: ValueType): ValueType {
  const { operator } = expression;
  const left = infer(expression.left, mathOfMissing);
  const right = infer(expression.right, mathOfMissing);
  const fail = (problem: string): never => refuse(`type error: ${printExpression(expression)}: ${problem}`);
  if ((left === 'unsigned' && right === 'integer') || (left === 'integer' && right === 'unsigned')) {
    const [unsigned, signed] =
      left === 'unsigned' ? [expression.left, expression.right] : [expression.right, expression.left];
    if (isLiteral(unsigned)) fail(`cannot use ${operator} with an integer and unsigned literal`);
    if (!isLiteral(signed))
      fail(`cannot use ${operator} between an integer and unsigned, an explicit cast is required`);
  }
  if (left === undefined || right === undefined) return left ?? right;
  if (isComparison(operator)) return 'boolean';
  return arithmeticType(operator, left, right) ?? fail(`incompatible types: ${left} and ${right}`);
}
