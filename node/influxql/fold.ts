import type { Timestamp } from '../../shared/time/range.ts';
import type { Expression, Literal, LogicalOperator, Reference } from './ast.ts';
import { applyOperator } from './literal-operators.ts';
import { joinLogical, rewrite, unwrap } from './walk.ts';

export interface FoldOptions {
  /** Without it, `now()` stays a call. */
  readonly now?: Timestamp;
  /** For time strings that give no offset. */
  readonly timeZone?: string;
  readonly lookup?: (reference: Reference) => Literal | undefined;
}

/** Computes what is constant and drops brackets that no longer group anything. Ill-typed operations stay as they are. */
export function fold(expression: Expression, options: FoldOptions = {}): Expression {
  return unwrap(rewrite(expression, (node) => foldNode(node, options)));
}

/** Folds a node whose children are already folded. */
export function foldNode(node: Expression, options: FoldOptions): Expression {
  switch (node.kind) {
    case 'reference':
      return options.lookup?.(node) ?? node;
    case 'call':
      return node.name === 'now' && node.args.length === 0 && options.now !== undefined
        ? { kind: 'time', value: options.now }
        : node;
    case 'parentheses':
      return node.inner.kind === 'binary' || node.inner.kind === 'logical' ? node : node.inner;
    case 'binary':
      return applyOperator(node.operator, node.left, node.right, options.timeZone) ?? node;
    case 'logical':
      return foldLogical(node.operator, node.operands);
    default:
      return node;
  }
}

function foldLogical(operator: LogicalOperator, operands: readonly Expression[]): Expression {
  const deciding = operator === 'OR';
  const decided = operands.find((operand) => operand.kind === 'boolean' && operand.value === deciding);
  const open = operands.filter((operand) => operand.kind !== 'boolean');
  return decided ?? joinLogical(operator, open) ?? { kind: 'boolean', value: !deciding };
}
