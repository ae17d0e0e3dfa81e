import { compareText } from '../../../../shared/series/text.ts';
import type { FieldType } from '../../../../shared/values.ts';

/** One value. An integer is a number while it is safe and a bigint only beyond, so `===` works. A boolean is 0 or 1. */
export type Scalar = number | bigint | string;

export type Numeric = number | bigint;

export type IntegerType = 'integer' | 'unsigned';

const INT64_MIN = -(2n ** 63n);

export function isNumericType(type: string | undefined): type is 'float' | IntegerType {
  return type === 'float' || isIntegerType(type);
}

export function isIntegerType(type: string | undefined): type is IntegerType {
  return type === 'integer' || type === 'unsigned';
}

export function narrow(value: bigint): Numeric {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** Wraps around at 64 bits, as Go does. */
export function wrap(type: IntegerType, value: bigint): Numeric {
  return narrow(type === 'integer' ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value));
}

/** Whether a computed number is exactly a value of the type. */
export function fits(type: IntegerType, value: number): boolean {
  return Number.isSafeInteger(value) && (value >= 0 || type === 'integer');
}

export function add(type: FieldType, a: Numeric, b: Numeric): Numeric {
  if (!isIntegerType(type)) return Number(a) + Number(b);
  if (typeof a === 'number' && typeof b === 'number' && fits(type, a + b)) return a + b;
  return wrap(type, BigInt(a) + BigInt(b));
}

export function subtract(type: FieldType, a: Numeric, b: Numeric): Numeric {
  return add(type, a, -b);
}

/** Converts between numeric types. A float is truncated; one beyond 64 bits becomes what x86 makes of it. */
export function convert(type: 'float' | IntegerType, value: Numeric): Numeric {
  if (type === 'float') return Number(value);
  if (typeof value === 'bigint') return wrap(type, value);
  const whole = Math.trunc(value) + 0;
  if (fits(type, whole)) return whole;
  const inRange = whole >= -(2 ** 63) && whole < (type === 'integer' ? 2 ** 63 : 2 ** 64);
  return wrap(type, inRange ? BigInt(whole) : INT64_MIN);
}

/** Orders two values of one type. */
export function compareScalars(a: Scalar, b: Scalar): number {
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  return a < b ? -1 : a > b ? 1 : 0;
}
