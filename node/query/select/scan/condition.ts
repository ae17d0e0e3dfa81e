import { compileFilter, type SeriesFilter } from '../../../../shared/series/filter.ts';
import type { SeriesName } from '../../../../shared/series/key.ts';
import type { Expression, Reference } from '../../../influxql/ast.ts';
import { foldNode } from '../../../influxql/fold.ts';
import { joinFilters, toSeriesFilter } from '../../../influxql/series-filter.ts';
import { joinLogical, unwrap } from '../../../influxql/walk.ts';

/** In a condition, a name that nothing has counts as a tag. */
export function isTag({ type }: Reference): boolean {
  return type === 'tag' || type === undefined;
}

/** Divides a condition into what the index answers and what must still be tested on the series that it finds. */
export function divideCondition(condition: Expression | undefined): {
  filter: SeriesFilter;
  rest: Expression | undefined;
} {
  const terms = condition === undefined ? [] : conjuncts(condition);
  const parts = terms.map((term) => toSeriesFilter(term, isTag));
  const filter = joinFilters(
    'and',
    parts.map((part) => part.filter),
  );
  return {
    filter,
    rest: joinLogical(
      'AND',
      terms.filter((_, i) => !parts[i].exact),
    ),
  };
}

function conjuncts(condition: Expression): Expression[] {
  const node = unwrap(condition);
  return node.kind === 'logical' && node.operator === 'AND' ? node.operands.flatMap(conjuncts) : [node];
}

/**
 * Returns a function that gives what is left of a condition for one series: a boolean if its tags decide.
 * The tag terms of each AND or OR become one filter, so thousands of `host = …` cost a series one lookup.
 */
export function bindingOf(condition: Expression): (series: SeriesName) => Expression {
  const node = unwrap(condition);
  if (node.kind !== 'logical') return () => node;
  const parts = node.operands.map((operand) => toSeriesFilter(operand, isTag));
  const tagFilters = parts.filter(({ exact }) => exact).map(({ filter }) => filter);
  const matches = compileFilter(joinFilters(node.operator === 'AND' ? 'and' : 'or', tagFilters));
  const others = node.operands.filter((_, i) => !parts[i].exact).map(bindingOf);
  return (series) => {
    const operands = [{ kind: 'boolean', value: matches(series) } as const, ...others.map((bind) => bind(series))];
    return foldNode({ ...node, operands }, {});
  };
}
