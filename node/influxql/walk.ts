import type { Expression, LogicalOperator } from './ast.ts';

export function children(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'call':
      return expression.args;
    case 'parentheses':
      return [expression.inner];
    case 'binary':
      return [expression.left, expression.right];
    case 'logical':
      return expression.operands;
    default:
      return [];
  }
}

/** Visits every node, parents first. */
export function walk(expression: Expression, visit: (node: Expression) => void): void {
  visit(expression);
  for (const child of children(expression)) walk(child, visit);
}

export function someNode(expression: Expression, test: (node: Expression) => boolean): boolean {
  return test(expression) || children(expression).some((child) => someNode(child, test));
}

/** Replaces every node, children first. */
export function rewrite(expression: Expression, replace: (node: Expression) => Expression): Expression {
  switch (expression.kind) {
    case 'call':
      return replace({ ...expression, args: expression.args.map((arg) => rewrite(arg, replace)) });
    case 'parentheses':
      return replace({ ...expression, inner: rewrite(expression.inner, replace) });
    case 'binary':
      return replace({
        ...expression,
        left: rewrite(expression.left, replace),
        right: rewrite(expression.right, replace),
      });
    case 'logical':
      return replace({ ...expression, operands: expression.operands.map((operand) => rewrite(operand, replace)) });
    default:
      return replace(expression);
  }
}

/** The expression without any brackets around it. */
export function unwrap(expression: Expression): Expression {
  let inner = expression;
  while (inner.kind === 'parentheses') inner = inner.inner;
  return inner;
}

/** Joins the operands that are present; undefined if none is. */
export function joinLogical(
  operator: LogicalOperator,
  operands: readonly (Expression | undefined)[],
): Expression | undefined {
  const present = operands.filter((operand) => operand !== undefined);
  return present.length > 1 ? { kind: 'logical', operator, operands: present } : present[0];
}
