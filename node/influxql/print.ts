import { formatDuration } from '../../shared/time/duration.ts';
import { formatRfc3339 } from '../../shared/time/rfc3339.ts';
import type { Expression, Fill, MeasurementSource, SelectStatement, SortField, Source, Target } from './ast.ts';
import { keywordOf } from './keywords.ts';
import { PRECEDENCE } from './precedence.ts';

/**
 * `influx` is InfluxDB's canonical text, as its error messages quote it. `exact` departs from that only where the text
 * would parse to something else: floats keep every digit, and `a / -b` gets brackets.
 */
export type PrintStyle = 'influx' | 'exact';

export function quoteString(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n')}'`;
}

/** Quotes only where it must. */
export function quoteIdentifier(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) && keywordOf(name) === undefined ? name : alwaysQuoted(name);
}

export function alwaysQuoted(name: string): string {
  return `"${name.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

export function printRegex(pattern: string): string {
  return `/${pattern.replaceAll('/', '\\/')}/`;
}

export function printExpression(expression: Expression, style: PrintStyle = 'influx'): string {
  switch (expression.kind) {
    case 'reference':
      return quoteIdentifier(expression.name) + printCast(expression.type);
    case 'wildcard':
      return `*${printCast(expression.type)}`;
    case 'call':
      return `${expression.name}(${printExpressions(expression.args, style)})`;
    case 'distinct':
      return `DISTINCT ${style === 'exact' ? quoteIdentifier(expression.name) : expression.name}`;
    case 'parentheses':
      return `(${printExpression(expression.inner, style)})`;
    case 'binary': {
      const { left, operator, right } = expression;
      const regroups =
        style === 'exact' &&
        right.kind === 'binary' &&
        operator !== '*' &&
        PRECEDENCE[right.operator] <= PRECEDENCE[operator];
      const rightText = printExpression(regroups ? { kind: 'parentheses', inner: right } : right, style);
      return `${printExpression(left, style)} ${operator} ${rightText}`;
    }
    case 'logical':
      return expression.operands.map((operand) => printExpression(operand, style)).join(` ${expression.operator} `);
    case 'float':
      return printFloat(expression.value, style);
    case 'string':
      return quoteString(expression.value);
    case 'duration':
      return formatDuration(expression.value);
    case 'time':
      return `'${formatRfc3339(expression.value)}'`;
    case 'regex':
      return printRegex(expression.pattern);
    default:
      return String(expression.value);
  }
}

export function printExpressions(expressions: readonly Expression[], style: PrintStyle): string {
  return expressions.map((expression) => printExpression(expression, style)).join(', ');
}

export function printSelect(statement: SelectStatement, style: PrintStyle = 'influx'): string {
  const fields = statement.fields.map(
    ({ expression, alias }) => printExpression(expression, style) + (alias ? ` AS ${quoteIdentifier(alias)}` : ''),
  );
  return joinClauses(
    `SELECT ${fields.join(', ')}`,
    clause('INTO', statement.target && printTarget(statement.target)),
    clause('FROM', printSources(statement.sources, style)),
    clause('WHERE', statement.condition && printExpression(statement.condition, style)),
    clause('GROUP BY', printExpressions(statement.dimensions, style)),
    printFill(statement.fill, style),
    clause('ORDER BY', printOrder(statement.order)),
    clause('LIMIT', statement.limit),
    clause('OFFSET', statement.offset),
    clause('SLIMIT', statement.seriesLimit),
    clause('SOFFSET', statement.seriesOffset),
    statement.timeZone === undefined ? '' : `TZ('${statement.timeZone || 'UTC'}')`,
  );
}

export function printSources(sources: readonly Source[], style: PrintStyle): string {
  return sources
    .map((source) =>
      source.kind === 'subquery' ? `(${printSelect(source.statement, style)})` : printMeasurement(source),
    )
    .join(', ');
}

export function printMeasurement(source: MeasurementSource): string {
  return (
    printPrefix(source) + (source.pattern === undefined ? quoteIdentifier(source.name) : printRegex(source.pattern))
  );
}

export function printOrder(order: readonly SortField[]): string {
  return order.map(({ name, ascending }) => joinClauses(name, ascending ? 'ASC' : 'DESC')).join(', ');
}

/** `keyword value`, or nothing for an absent, empty or zero value. */
export function clause(keyword: string, value: string | number | undefined): string {
  return value ? `${keyword} ${value}` : '';
}

export function joinClauses(...clauses: readonly string[]): string {
  return clauses.filter((text) => text !== '').join(' ');
}

function printTarget(target: Target): string {
  return printPrefix(target) + (target.name === '' ? ':MEASUREMENT' : quoteIdentifier(target.name));
}

function printPrefix({ database, policy }: Target): string {
  if (database === '' && policy === '') return '';
  return `${database && `${quoteIdentifier(database)}.`}${policy && quoteIdentifier(policy)}.`;
}

function printCast(type: string | undefined): string {
  return type === undefined ? '' : `::${type}`;
}

function printFill(fill: Fill, style: PrintStyle): string {
  if (fill.kind !== 'value') return fill.kind === 'null' ? '' : `fill(${fill.kind})`;
  return `fill(${typeof fill.value === 'number' && style === 'exact' ? plainDecimal(fill.value) : fill.value})`;
}

function printFloat(value: number, style: PrintStyle): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'NaN' : `${value > 0 ? '+' : '-'}Inf`;
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  const size = Math.abs(value);
  if (size >= 1e21) return `${sign}${BigInt(size)}.000`;
  // Only odd sixteenths lie halfway between two thousandths. `toFixed` rounds them up, and Go to the even digit.
  const roundsDown = (size * 16) % 4 === 1;
  const rounded = roundsDown ? size.toFixed(4).slice(0, -1) : size.toFixed(3);
  return style === 'exact' && Number(rounded) !== size ? plainDecimal(value) : sign + rounded;
}

/** The shortest digits that give `value` back, without an exponent, which InfluxQL lacks. */
export function plainDecimal(value: number): string {
  return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });
}
