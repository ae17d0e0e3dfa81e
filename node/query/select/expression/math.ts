import { isIntegerType, isNumericType, type Numeric, subtract } from '../frames/scalar.ts';
import { nullVector, scalarsOf, toFloats, type Vector, vectorOf } from '../frames/vector.ts';
import { bothPresent, mapPairs } from './arithmetic.ts';

const UNARY: ReadonlyMap<string, (value: number) => number> = new Map([
  ['abs', Math.abs],
  ['sin', Math.sin],
  ['cos', Math.cos],
  ['tan', Math.tan],
  ['asin', Math.asin],
  ['acos', Math.acos],
  ['atan', Math.atan],
  ['exp', Math.exp],
  ['ln', Math.log],
  ['log2', Math.log2],
  ['log10', Math.log10],
  ['sqrt', Math.sqrt],
  ['floor', Math.floor],
  ['ceil', Math.ceil],
  ['round', roundHalfAway],
]);

const BINARY: ReadonlyMap<string, (a: number, b: number) => number> = new Map([
  ['atan2', Math.atan2],
  ['log', (value, base) => Math.log(value) / Math.log(base)],
  ['pow', power],
]);

export function isMathFunction(name: string): boolean {
  return UNARY.has(name) || BINARY.has(name);
}

export function mathArity(name: string): number {
  return BINARY.has(name) ? 2 : 1;
}

export function applyMath(name: string, args: readonly Vector[]): Vector {
  const [first, second] = args;
  const unary = UNARY.get(name);
  const binary = BINARY.get(name);
  if (args.every((arg) => isNumericType(arg.type))) {
    if (binary !== undefined) {
      return { type: 'float', values: mapPairs(binary, first, second), present: bothPresent(first, second) };
    }
    if (isIntegerType(first.type) && name === 'abs') return absoluteIntegers(first);
    if (isIntegerType(first.type) && (name === 'floor' || name === 'ceil' || name === 'round')) return first;
    if (unary !== undefined)
      return { type: 'float', values: toFloats(first.values).map(unary), present: first.present };
  }
  return nullVector('float', first.values.length);
}

function absoluteIntegers(vector: Vector): Vector {
  const scalars = scalarsOf(vector) as (Numeric | undefined)[];
  return vectorOf(
    vector.type,
    scalars.map((value) => (value !== undefined && value < 0 ? subtract(vector.type, 0, value) : value)),
  );
}

function roundHalfAway(value: number): number {
  return value < 0 ? -Math.round(-value) : Math.round(value);
}

/** Whole exponents go by repeated squaring, which rounds as InfluxDB does. */
export function power(base: number, exponent: number): number {
  if (base === 1) return 1;
  if (!Number.isSafeInteger(exponent)) return base ** exponent;
  let product = 1;
  for (let rest = Math.abs(exponent), square = base; rest > 0; rest = Math.floor(rest / 2), square *= square) {
    if (rest % 2 === 1) product *= square;
  }
  if (!Number.isFinite(product) || Math.abs(product) < 1e-300) return base ** exponent;
  return exponent < 0 ? 1 / product : product;
}
