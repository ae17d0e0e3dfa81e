import type { Tag } from '../../../shared/series/key.ts';
import { zoneOffsetSeconds } from '../../influxql/time-zone.ts';
import type { Cell, ResultColumn, StatementOutput } from '../result.ts';
import { columnNames, outputFields } from './compile/columns.ts';
import type { Group } from './frames/frame.ts';
import { isNumericType } from './frames/scalar.ts';
import type { Vector } from './frames/vector.ts';
import type { Plan } from './plan/prepare.ts';

/** Runs a plan and gives its rows as a statement's series. */
export async function* seriesOutput({ scope, frames }: Plan): AsyncIterable<StatementOutput> {
  const { query, dimensions } = scope;
  const { timeZone } = query;
  const names = [query.timeColumn, ...columnNames(outputFields(query))];
  let key: string | undefined;
  for await (const { group, times, columns } of frames) {
    if (times.length === 0) continue;
    if (group.key !== key) {
      key = group.key;
      const tags = dimensions.length === 0 ? undefined : tagsOf(group, dimensions);
      yield { kind: 'series', header: { name: group.name, tags, columns: names } };
    }
    const offsets =
      timeZone === undefined ? undefined : Int32Array.from(times, (time) => zoneOffsetSeconds(timeZone, time));
    yield {
      kind: 'rows',
      count: times.length,
      columns: [{ kind: 'time', values: times, offsets }, ...columns.map(resultColumn)],
    };
  }
}

export function tagsOf(group: Group, dimensions: readonly string[]): Tag[] {
  return dimensions.map((key, i) => ({ key, value: group.values[i] }));
}

function resultColumn(vector: Vector): ResultColumn {
  const { type, values, present, standIn = null } = withoutNaN(vector);
  if (isNumericType(type) && values instanceof Float64Array) return { kind: type, values, present };
  if (Array.isArray(values) && present === undefined) return { kind: 'cells', values };
  const cells = new Array<Cell>(values.length);
  for (let row = 0; row < cells.length; row++) {
    cells[row] = present?.[row] === 0 ? standIn : type === 'boolean' ? values[row] !== 0 : values[row];
  }
  return { kind: 'cells', values: cells };
}

/** NaN is a value to `fill()`, to transformations and to outer queries, but null in a result. */
function withoutNaN(vector: Vector): Vector {
  const { type, values, present } = vector;
  if (type !== 'float' || !(values instanceof Float64Array) || !hasNaN(values)) return vector;
  return {
    ...vector,
    present: Uint8Array.from(values, (value, row) => (Number.isNaN(value) ? 0 : (present?.[row] ?? 1))),
  };
}

function hasNaN(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (Number.isNaN(values[row])) return true;
  return false;
}
