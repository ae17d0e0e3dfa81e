import type { BinaryOperator, ComparisonOperator } from '../../../influxql/ast.ts';
import { compareScalars, isNumericType } from '../frames/scalar.ts';
import { toFloats, type Vector, valueAt } from '../frames/vector.ts';

const LESS = 1;
const EQUAL = 2;
const GREATER = 4;
const UNORDERED = 8;

/** The outcomes under which each operator holds. */
const OUTCOMES: Readonly<Record<ComparisonOperator, number>> = {
  '=': EQUAL,
  '!=': LESS | GREATER | UNORDERED,
  '<': LESS,
  '<=': LESS | EQUAL,
  '>': GREATER,
  '>=': GREATER | EQUAL,
  '=~': 0,
  '!~': 0,
};

export function isComparison(operator: BinaryOperator): operator is ComparisonOperator {
  return operator in OUTCOMES;
}

/** A flag for each row of `left`, whether or not it is null. `right` may hold one value for all rows. */
export function compare(operator: BinaryOperator, left: Vector, right: Vector): Uint8Array {
  const flags = new Uint8Array(left.values.length);
  if (!isComparison(operator)) return flags;
  const outcomes = OUTCOMES[operator];
  const indexMask = right.values.length === 1 ? 0 : -1;
  const numeric = isNumericType(left.type) && isNumericType(right.type);
  if (!numeric && (left.type !== right.type || (operator !== '=' && operator !== '!='))) return flags;

  const narrow = left.values instanceof Float64Array && right.values instanceof Float64Array;
  if (narrow || left.type === 'float' || right.type === 'float') {
    compareFloats(toFloats(left.values), toFloats(right.values), indexMask, outcomes, flags);
    return flags;
  }
  for (let row = 0; row < flags.length; row++) {
    const order = compareScalars(valueAt(left.values, row), valueAt(right.values, row & indexMask));
    if (outcomes & (order < 0 ? LESS : order > 0 ? GREATER : EQUAL)) flags[row] = 1;
  }
  return flags;
}

function compareFloats(
  left: Float64Array,
  right: Float64Array,
  indexMask: number,
  outcomes: number,
  flags: Uint8Array,
): void {
  for (let row = 0; row < flags.length; row++) {
    const a = left[row];
    const b = right[row & indexMask];
    if (outcomes & (a < b ? LESS : a > b ? GREATER : a === b ? EQUAL : UNORDERED)) flags[row] = 1;
  }
}
