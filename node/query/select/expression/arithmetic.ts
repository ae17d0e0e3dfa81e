import type { FieldType } from '../../../../shared/values.ts';
import type { ArithmeticOperator } from '../../../influxql/ast.ts';
import { fits, type IntegerType, isNumericType, wrap } from '../frames/scalar.ts';
import { nullVector, toFloats, type Vector, vectorOf } from '../frames/vector.ts';

type Operation<T> = (a: T, b: T) => T;

// Dividing by zero gives zero throughout InfluxQL; only the remainder of floats is NaN.
const ON_FLOATS: Readonly<Partial<Record<ArithmeticOperator, Operation<number>>>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0 ? 0 : a / b),
  '%': (a, b) => a % b,
};

const ON_INTEGERS: Readonly<Record<ArithmeticOperator, Operation<bigint>>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0n ? 0n : a / b),
  '%': (a, b) => (b === 0n ? 0n : a % b),
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
};

/** The type of `left operator right`, with integer division; undefined if the operator does not take such operands. */
export function arithmeticType(operator: ArithmeticOperator, left: string, right: string): FieldType | undefined {
  const bitwise = ON_FLOATS[operator] === undefined;
  if (left === 'boolean') return bitwise ? 'boolean' : undefined;
  if (!isNumericType(left) || !isNumericType(right)) return undefined;
  if (left === 'float' || right === 'float') return bitwise ? undefined : 'float';
  return left === 'unsigned' || right === 'unsigned' ? 'unsigned' : 'integer';
}

export function calculate(operator: ArithmeticOperator, left: Vector, right: Vector, integerDivision: boolean): Vector {
  const type = arithmeticType(operator, left.type, right.type);
  if (type === undefined || type === 'string') return nullVector('float', left.values.length);
  if (type === 'boolean' && right.type === 'boolean') return onBooleans(ON_INTEGERS[operator], left, right);
  if (type === 'boolean') return { type, values: new Float64Array(left.values.length), present: left.present };
  const present = bothPresent(left, right);
  const onFloats = ON_FLOATS[operator];
  if (onFloats !== undefined && (type === 'float' || (type === 'integer' && operator === '/' && !integerDivision))) {
    return { type: 'float', values: mapPairs(onFloats, left, right), present };
  }
  return { ...onIntegers(operator, type === 'unsigned' ? type : 'integer', left, right), present };
}

export function bothPresent({ present: left }: Vector, { present: right }: Vector): Uint8Array | undefined {
  return left === undefined || right === undefined ? (left ?? right) : left.map((flag, row) => flag & right[row]);
}

export function mapPairs(operation: Operation<number>, left: Vector, right: Vector): Float64Array {
  const a = toFloats(left.values);
  const b = toFloats(right.values);
  const results = new Float64Array(a.length);
  for (let row = 0; row < results.length; row++) results[row] = operation(a[row], b[row]);
  return results;
}

function onIntegers(operator: ArithmeticOperator, type: IntegerType, left: Vector, right: Vector): Vector {
  const onFloats = operator === '/' || (operator === '%' && type === 'unsigned') ? undefined : ON_FLOATS[operator];
  if (onFloats !== undefined && left.values instanceof Float64Array && right.values instanceof Float64Array) {
    // Floats are exact as long as every result is a safe integer. Adding zero turns -0 into 0.
    const values = mapPairs((a, b) => onFloats(a, b) + 0, left, right);
    if (values.every((value) => fits(type, value))) return { type, values };
  }
  const operand = (vector: Vector, row: number): bigint => BigInt(wrap(type, BigInt(vector.values[row])));
  return vectorOf(
    type,
    Array.from({ length: left.values.length }, (_, row) =>
      wrap(type, ON_INTEGERS[operator](operand(left, row), operand(right, row))),
    ),
  );
}

/** Beside a boolean, null counts as false. */
function onBooleans(operation: Operation<bigint>, left: Vector, right: Vector): Vector {
  return vectorOf(
    'boolean',
    Array.from({ length: left.values.length }, (_, row) => {
      const [a, b] = [left, right].map(({ values, present }) =>
        present?.[row] === 0 ? undefined : BigInt(values[row]),
      );
      return a === undefined && b === undefined ? undefined : Number(operation(a ?? 0n, b ?? 0n));
    }),
  );
}
