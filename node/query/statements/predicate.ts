import { LimitError } from '../../../shared/errors.ts';
import type { SeriesFilter } from '../../../shared/series/filter.ts';
import type { Expression } from '../../influxql/ast.ts';
import { ParseError } from '../../influxql/errors.ts';
import { parseExpression } from '../../influxql/parser.ts';
import { printExpression } from '../../influxql/print.ts';
import { joinFilters } from '../../influxql/series-filter.ts';
import { children } from '../../influxql/walk.ts';
import { measurementNamed } from './selection.ts';

/** The series that the `predicate` of `/api/v2/delete` names: all, if it is blank. Any fault is a `ParseError`. */
export function parsePredicate(text: string): SeriesFilter {
  try {
    return joinFilters('and', text.trim() === '' ? [] : predicateTerms(parseExpression(text)));
  } catch (error) {
    throw error instanceof LimitError ? new ParseError(error.message, { cause: error }) : error;
  }
}

/** In a predicate a value may be in double quotes, which InfluxQL reads as a name. */
function predicateTerms(node: Expression): SeriesFilter[] {
  if (node.kind === 'parentheses' || (node.kind === 'logical' && node.operator === 'AND')) {
    return children(node).flatMap(predicateTerms);
  }
  if (node.kind === 'binary' && node.operator === '=' && node.left.kind === 'reference') {
    const key = node.left.name;
    const value = node.right.kind === 'reference' ? node.right.name : node.right.kind === 'string' && node.right.value;
    if (key === '_field') throw new ParseError('predicate cannot name a field: a delete removes whole points');
    if (value !== false && key !== '') {
      return [
        key === '_measurement' ? measurementNamed(value) : { kind: 'oneOf', key, values: [value], negated: false },
      ];
    }
  }
  throw new ParseError(`predicate only supports equality operators and conjunctions. Found: ${printExpression(node)}`);
}
