import { compareText } from '../../../../shared/series/text.ts';
import { intersect } from '../../../../shared/time/range.ts';
import type { MeasurementSource, Reference } from '../../../influxql/ast.ts';
import { checkPlanSize } from '../compile/limits.ts';
import { measurementSources, type Query } from '../compile/query.ts';
import { type Frames, filterRows } from '../frames/frame.ts';
import type { AggregationPlan } from '../functions/aggregation.ts';
import { AggregateStage, mergeStates } from '../operators/aggregate.ts';
import { merge } from '../operators/merge.ts';
import { mapRows, perGroup } from '../operators/stage.ts';
import { policyKey, type Scan } from '../scan/cluster.ts';
import { divideCondition } from '../scan/condition.ts';
import type { Fragment } from '../scan/protocol.ts';
import { fieldTypeOf } from '../scan/series.ts';
import type { Planning, Scope } from './scope.ts';
import { offeredNames, planSubquery } from './subquery.ts';

/** What the scans of a query share, on each node, to merge series by time: this, or an eighth of the budget if less. */
const SORT_BYTES = 40 << 20;
const MAX_SORT_SHARES = 32;

/** A function over a subquery plans it again, so nesting can multiply the plan. The memory budget puts an end to that. */
const BYTES_PER_SUBQUERY = 256 << 10;

/** The rows where any of `columns` has a value or, if `driven`, where the first has. */
export function planRows(
  planning: Planning,
  scope: Scope,
  columns: readonly Reference[],
  driven: boolean,
  rowsNeeded: number,
): Frames {
  const drivers = driven ? columns.slice(0, 1) : columns;
  const stored = planScans(planning, scope, drivers, { columns, output: { kind: 'rows', driven }, rowsNeeded });
  const computed = subqueriesOf(planning, scope).map((query) => {
    const frames = planSubquery(planning, scope, query, columns, true);
    return driven ? mapRows(frames, (rows) => filterRows(rows, rows.columns[0].present)) : frames;
  });
  return merge([...stored, ...computed], scope.query.descending);
}

/** A row of aggregate states for each window that has points. */
export function planStates(
  planning: Planning,
  scope: Scope,
  columns: readonly Reference[],
  plan: AggregationPlan,
  rowsNeeded: number,
): Frames {
  const { meter } = planning;
  const { descending } = scope.query;
  const drivers = plan.aggregates.map(({ column }) => columns[column]);
  const stored = planScans(planning, scope, drivers, { columns, output: { kind: 'states', plan }, rowsNeeded });
  const computed = subqueriesOf(planning, scope).map((query) =>
    perGroup(
      planSubquery(planning, scope, query, columns, false),
      meter,
      () => new AggregateStage(plan, descending, meter),
    ),
  );
  return mergeStates([...stored, ...computed], plan, descending, meter);
}

/** Whether any source has the field with this very type. No function refuses the type of a field that is not there. */
export function isOffered({ schema }: Planning, { query }: Scope, { name, type }: Reference): boolean {
  return query.sources.some((source) =>
    source.kind === 'subquery'
      ? offeredNames(source.query).has(name)
      : schema
          .measurementsOf(source)
          .some(({ fields }) => fields.some((field) => field.name === name && field.type === type)),
  );
}

/** Whether the query's rows are certain to form at most one group. */
export function hasSingleGroup({ schema }: Planning, { dimensions, query }: Scope): boolean {
  const names = new Set(
    measurementSources(query).flatMap((source) => schema.measurementsOf(source).map(({ name }) => name)),
  );
  return dimensions.length === 0 && names.size <= 1;
}

function subqueriesOf({ meter }: Planning, { query }: Scope): Query[] {
  const subqueries = query.sources.flatMap((source) => (source.kind === 'subquery' ? [source.query] : []));
  meter.hold(BYTES_PER_SUBQUERY * subqueries.length);
  return subqueries;
}

function planScans(
  planning: Planning,
  scope: Scope,
  drivers: readonly Reference[],
  what: Pick<Fragment, 'columns' | 'output' | 'rowsNeeded'>,
): Frames[] {
  if (drivers.every((driver) => fieldTypeOf(driver) === undefined)) return [];
  const { cluster, meter, scans } = planning;
  const { query, dimensions, tagSetKeys, seriesLimit, seriesOffset } = scope;
  const range = intersect(scope.range, planning.readableRange);
  const { filter, rest: condition } = divideCondition(query.condition);
  const allSortBytes = Math.min(SORT_BYTES, meter.limits['max-select-memory'] / 8 || SORT_BYTES);
  const sortBytes = (): number => allSortBytes / Math.min(scans.length, MAX_SORT_SHARES);
  return batchSources(planning, query).map(({ source, names }) => {
    const selection = {
      shardSets: cluster.shardSetsOf(source, range),
      measurements: [...names].sort(compareText),
      filter,
      dimensions,
      tagSetKeys,
    };
    const fragment = {
      ...selection,
      ...what,
      range,
      descending: query.descending,
      condition,
      limits: meter.limits,
      sortBytes: 0,
    };
    const scan: Scan = { fragment, seriesLimit, seriesOffset, work: new Map() };
    checkPlanSize('scans', scans.push(scan));
    return cluster.read(scan, sortBytes);
  });
}

interface SourceBatch {
  readonly source: MeasurementSource;
  readonly names: Set<string>;
}

/** One scan reads all measurements of a retention policy. A measurement that is named twice is read twice. */
function batchSources({ schema }: Planning, query: Query): SourceBatch[] {
  const batches: SourceBatch[] = [];
  for (const source of query.sources) {
    if (source.kind !== 'measurement') continue;
    for (const { name } of schema.measurementsOf(source)) {
      const batch = batches.find((each) => !each.names.has(name) && policyKey(each.source) === policyKey(source));
      if (batch === undefined) checkPlanSize('scans', batches.push({ source, names: new Set([name]) }));
      else batch.names.add(name);
    }
  }
  return batches;
}
