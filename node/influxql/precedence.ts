import type { BinaryOperator, LogicalOperator } from './ast.ts';

export type Operator = BinaryOperator | LogicalOperator;

// biome-ignore format: one line for each level
export const PRECEDENCE: Readonly<Record<Operator, number>> = {
  OR: 1,
  AND: 2,
  '=': 3, '!=': 3, '<': 3, '<=': 3, '>': 3, '>=': 3, '=~': 3, '!~': 3,
  '+': 4, '-': 4, '|': 4, '^': 4,
  '*': 5, '/': 5, '%': 5, '&': 5,
};

export function isOperator(text: string): text is Operator {
  return Object.hasOwn(PRECEDENCE, text);
}

/** Whether the operator compares or joins conditions, rather than computing a value. */
export function isConditionOperator(operator: Operator): boolean {
  return PRECEDENCE[operator] <= PRECEDENCE['='];
}
