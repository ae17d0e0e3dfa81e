import type { Call, Reference } from '../../../influxql/ast.ts';
import { columnNames, fieldName, outputFields } from '../compile/columns.ts';
import { dimensionNames, type Query } from '../compile/query.ts';
import { heldType, typeOfReference } from '../compile/types.ts';
import { test } from '../expression/evaluate.ts';
import { type Frames, filterRows, type Group, type Rows } from '../frames/frame.ts';
import { castVector, constantVector, nullVector, type Vector } from '../frames/vector.ts';
import { coarsen, SortStage } from '../operators/regroup.ts';
import { mapRows, perGroup } from '../operators/stage.ts';
import { type Planning, type Scope, scopeOf } from './scope.ts';

/**
 * The rows of a subquery that pass the outer condition, as the outer query's `columns` and in its groups.
 * Where several inner groups make one outer group, they come one after another unless `ordered`.
 */
export function planSubquery(
  planning: Planning,
  outer: Scope,
  query: Query,
  columns: readonly Reference[],
  ordered: boolean,
): Frames {
  const inner = scopeOf(query, planning.now, outer);
  const { condition } = outer.query;
  // A selected name finds the first field of that name; a name in the condition finds a column, suffix and all.
  const fieldNames = outputFields(query).map(fieldName);
  const suffixedNames = columnNames(outputFields(query));
  const offered = offeredNames(query);

  const frames = mapRows(planning.planQuery(inner), (rows, group) => {
    const { length } = rows.times;
    const select = (reference: Reference): Vector =>
      offered.has(reference.name)
        ? castVector(lookUp(reference.name, fieldNames, inner, rows, group), heldType(reference))
        : nullVector(heldType(reference), length);
    const column = (leaf: Reference | Call): Vector => {
      const vector = lookUp(leaf.name, suffixedNames, inner, rows, group);
      return leaf.kind === 'reference' && typeOfReference(leaf) !== undefined
        ? castVector(vector, heldType(leaf))
        : vector;
    };
    const passes = condition && test(condition, { length, column, integerDivision: true, nullIsFalse: true });
    return filterRows({ times: rows.times, columns: columns.map(select) }, passes);
  });
  if (inner.dimensions.length === outer.dimensions.length) return frames;
  const united = coarsen(frames, outer.dimensions.length);
  return ordered ? perGroup(united, planning.meter, () => new SortStage(query.descending, planning.meter)) : united;
}

export function offeredNames(query: Query): Set<string> {
  return new Set([...outputFields(query).map(fieldName), ...dimensionNames(query)]);
}

/** The column of that name, or else the group's tag, which is empty rather than null where it is missing. */
function lookUp(name: string, names: readonly string[], inner: Scope, rows: Rows, group: Group): Vector {
  const column = names.indexOf(name);
  if (column >= 0) return rows.columns[column];
  return constantVector('string', group.values[inner.dimensions.indexOf(name)] ?? '', rows.times.length);
}
