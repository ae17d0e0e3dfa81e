import type { Expression, Reference, SelectField } from '../../../influxql/ast.ts';
import { children } from '../../../influxql/walk.ts';
import type { Query } from './query.ts';

export function fieldName({ expression, alias }: SelectField): string {
  return alias || namesIn(expression).join('_');
}

function namesIn(expression: Expression): string[] {
  return expression.kind === 'reference' || expression.kind === 'call'
    ? [expression.name]
    : children(expression).flatMap(namesIn);
}

/** The tags in `top(field, tags…, n)` and `bottom`. */
export function rankingTags(expression: Expression): Reference[] {
  if (expression.kind !== 'call' || (expression.name !== 'top' && expression.name !== 'bottom')) return [];
  return expression.args.slice(1).filter((arg) => arg.kind === 'reference');
}

export interface OutputField extends SelectField {
  /** Whether it is there only because `top` or `bottom` names it. */
  readonly implied?: boolean;
}

/** What a query's columns hold, after the time. */
export function outputFields(query: Query): OutputField[] {
  return query.fields.flatMap((field) => [
    field,
    ...rankingTags(field.expression).map((expression) => ({ expression, implied: true })),
  ]);
}

/** Aliases stay as they are. Any other name that is taken gets the first free suffix of `_1`, `_2` and so on. */
export function columnNames(fields: readonly SelectField[]): string[] {
  const nextSuffix = new Map(fields.flatMap(({ alias }) => (alias ? [[alias, 1]] : [])));
  return fields.map((field) => {
    const base = fieldName(field);
    if (field.alias) return base;
    let name = base;
    let suffix = nextSuffix.get(base);
    if (suffix !== undefined) {
      while (nextSuffix.has(`${base}_${suffix}`)) suffix++;
      nextSuffix.set(base, suffix + 1);
      name = `${base}_${suffix}`;
    }
    nextSuffix.set(name, 1);
    return name;
  });
}
