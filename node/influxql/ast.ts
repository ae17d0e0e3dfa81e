import type { Timestamp } from '../../shared/time/range.ts';
import type { FieldType } from '../../shared/values.ts';

// Expressions and SELECT. The other statements are in `statements.ts`.
// The parser bounds the height of every tree (see `parse/limits.ts`), so plain recursion over one is safe.

export type Expression =
  Reference | Call | Distinct | Wildcard | Parentheses | BinaryExpression | LogicalExpression | Literal;

/** What `::` may name. `field` is a field of any type. */
export type ReferenceType = FieldType | 'tag' | 'field';

/** A field, a tag or `time`. The segments of `a.b` are joined by dots. */
export interface Reference {
  readonly kind: 'reference';
  readonly name: string;
  readonly type?: ReferenceType;
}

export interface Call {
  readonly kind: 'call';
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
}

/** `DISTINCT name`. With brackets it is a `Call`. */
export interface Distinct {
  readonly kind: 'distinct';
  readonly name: string;
}

export interface Wildcard {
  readonly kind: 'wildcard';
  readonly type?: 'field' | 'tag';
}

export interface Parentheses {
  readonly kind: 'parentheses';
  readonly inner: Expression;
}

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%' | '&' | '|' | '^';
export type ComparisonOperator = '=' | '!=' | '<' | '<=' | '>' | '>=' | '=~' | '!~';
export type BinaryOperator = ArithmeticOperator | ComparisonOperator;
export type LogicalOperator = 'AND' | 'OR';

/** A negation `-x` is parsed as `-1 * x`, as in InfluxDB. */
export interface BinaryExpression {
  readonly kind: 'binary';
  readonly operator: BinaryOperator;
  readonly left: Expression;
  readonly right: Expression;
}

/** A whole chain of two or more operands in one node, so that thousands of terms make a wide tree, not a tall one. */
export interface LogicalExpression {
  readonly kind: 'logical';
  readonly operator: LogicalOperator;
  readonly operands: readonly Expression[];
}

export type Literal =
  | { readonly kind: 'float'; readonly value: number }
  | { readonly kind: 'integer'; readonly value: bigint }
  /** Written only as a whole number above the int64 range. */
  | { readonly kind: 'unsigned'; readonly value: bigint }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'boolean'; readonly value: boolean }
  /** In nanoseconds. */
  | { readonly kind: 'duration'; readonly value: bigint }
  /** Made by constant folding, never by the parser. It may lie outside the int64 range. */
  | { readonly kind: 'time'; readonly value: Timestamp }
  | RegexLiteral;

export interface RegexLiteral {
  readonly kind: 'regex';
  /** In Go's syntax, and known to compile. */
  readonly pattern: string;
}

/** `database.policy.name` or `database.policy./regex/`. A part that was left out is the empty string. */
export interface MeasurementSource {
  readonly kind: 'measurement';
  readonly database: string;
  readonly policy: string;
  readonly name: string;
  readonly pattern?: string;
}

export interface SubquerySource {
  readonly kind: 'subquery';
  readonly statement: SelectStatement;
}

export type Source = MeasurementSource | SubquerySource;

/** Where INTO writes. An empty `name` is the back-reference `:MEASUREMENT`. */
export interface Target {
  readonly database: string;
  readonly policy: string;
  readonly name: string;
}

export interface SelectField {
  readonly expression: Expression;
  readonly alias?: string;
}

export type Fill =
  | { readonly kind: 'null' | 'none' | 'previous' | 'linear' }
  /** A `bigint` for an integer literal. */
  | { readonly kind: 'value'; readonly value: number | bigint };

/** One term of ORDER BY. `name` is empty for a bare `ASC` or `DESC`. */
export interface SortField {
  readonly name: string;
  readonly ascending: boolean;
}

export interface SelectStatement {
  readonly kind: 'select';
  readonly fields: readonly SelectField[];
  readonly target?: Target;
  readonly sources: readonly Source[];
  readonly condition?: Expression;
  /** GROUP BY, unchecked: any expression parses. */
  readonly dimensions: readonly Expression[];
  readonly fill: Fill;
  /** Empty without ORDER BY. The first term gives the direction of time. */
  readonly order: readonly SortField[];
  /** Each of these four is 0 when absent. */
  readonly limit: number;
  readonly offset: number;
  readonly seriesLimit: number;
  readonly seriesOffset: number;
  /** The name given to `tz()`, known to exist. */
  readonly timeZone?: string;
}

export interface ExplainStatement {
  readonly kind: 'explain';
  readonly analyze: boolean;
  readonly statement: SelectStatement;
}
