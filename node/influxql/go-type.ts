import type { Expression } from './ast.ts';

const GO_TYPES: Readonly<Record<Expression['kind'], string>> = {
  reference: 'VarRef',
  call: 'Call',
  distinct: 'Distinct',
  wildcard: 'Wildcard',
  parentheses: 'ParenExpr',
  binary: 'BinaryExpr',
  logical: 'BinaryExpr',
  float: 'NumberLiteral',
  integer: 'IntegerLiteral',
  unsigned: 'UnsignedLiteral',
  string: 'StringLiteral',
  boolean: 'BooleanLiteral',
  duration: 'DurationLiteral',
  time: 'TimeLiteral',
  regex: 'RegexLiteral',
};

/** The type of a node in InfluxDB's source, which its errors name. */
export function goTypeOf({ kind }: Expression): string {
  return `*influxql.${GO_TYPES[kind]}`;
}
