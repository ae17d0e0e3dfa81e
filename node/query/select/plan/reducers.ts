import type { FieldType } from '../../../../shared/values.ts';
import type { Call, Reference } from '../../../influxql/ast.ts';
import { rankingTags } from '../compile/columns.ts';
import { checkOperandType, fieldOf, numberAt } from '../compile/operands.ts';
import { heldType } from '../compile/types.ts';
import type { Frames } from '../frames/frame.ts';
import { CountDistinct, Distinct, Mode } from '../functions/distinct.ts';
import { Extremes, Sample } from '../functions/picks.ts';
import { type ReducePlan, type Reducer, ReduceStage } from '../functions/reducer.ts';
import { Sketch } from '../functions/sketch.ts';
import { Median, Percentile, Spread, StandardDeviation } from '../functions/statistics.ts';
import type { Holding } from '../meter.ts';
import { coarsen, SortStage } from '../operators/regroup.ts';
import { perGroup } from '../operators/stage.ts';
import { type Demand, planAggregates } from './aggregates.ts';
import { addDimensions, type Planning, type Scope, type Stream, soleWindowTime } from './scope.ts';
import { isOffered, planRows } from './sources.ts';

interface Setting {
  readonly planning: Planning;
  readonly call: Call;
  readonly input: FieldType;
  readonly descending: boolean;
  /** Whether it matters which of several points of equal value is chosen. */
  readonly locates: boolean;
}

interface ReducerKind {
  /** That of the argument, if not given. */
  readonly type?: FieldType;
  create(holding: Holding, setting: Setting): Reducer;
}

const REDUCERS: Readonly<Record<string, ReducerKind>> = {
  spread: { create: (_, { input }) => new Spread(input) },
  stddev: { type: 'float', create: (holding) => new StandardDeviation(holding) },
  median: { type: 'float', create: (holding) => new Median(holding) },
  percentile: { create: (holding, { call, locates }) => new Percentile(holding, numberAt(call, 1), locates) },
  mode: { create: (holding, { input }) => new Mode(holding, input) },
  distinct: { create: (holding) => new Distinct(holding) },
  count: { type: 'integer', create: (holding) => new CountDistinct(holding) },
  top: { create: (holding, { call, descending }) => new Extremes(holding, numberAt(call, -1), 1, descending) },
  bottom: { create: (holding, { call, descending }) => new Extremes(holding, numberAt(call, -1), -1, descending) },
  sample: {
    create: (holding, { planning, call, descending }) =>
      new Sample(holding, numberAt(call, 1), planning.random, descending),
  },
  sum_hll: { type: 'string', create: () => new Sketch() },
};

/** `count` is one only in the form `count(distinct(…))`. */
export function isReducer(name: string): boolean {
  return Object.hasOwn(REDUCERS, name);
}

/** Brings a function's points to this node and reduces each window. */
export function planReducer(planning: Planning, scope: Scope, call: Call, demand: Demand): Stream {
  const { name } = call;
  const { interval, query } = scope;
  const field = fieldOf(call);
  const input = heldType(field);
  const points = planPoints(planning, scope, call, field, demand);

  const keepsTimes = name === 'top' || name === 'bottom' || name === 'sample';
  const atPoint = keepsTimes || (demand.selects && interval === undefined);
  const { type = input, create } = REDUCERS[name];
  const setting = { planning, call, input, descending: query.descending, locates: atPoint || demand.extras.length > 0 };
  const plan: ReducePlan = {
    create: (holding) => create(holding, setting),
    interval,
    descending: query.descending,
    soleWindowTime: soleWindowTime(scope),
    atPoint,
    types: [type, ...demand.extras.map(heldType)],
  };
  return { frames: perGroup(points, planning.meter, () => new ReduceStage(plan, planning.meter)), types: plan.types };
}

/** `top(field, tags…, n)` ranks only the highest point of each combination of the tags, and `bottom` the lowest. */
function planPoints(planning: Planning, scope: Scope, call: Call, field: Reference, demand: Demand): Frames {
  const tags = rankingTags(call).map(({ name }) => name);
  const check = (name: string, iterator?: string): void => {
    if (isOffered(planning, scope, field)) checkOperandType(name, heldType(field), iterator);
  };
  if (tags.length === 0) {
    check(call.name);
    return planRows(planning, scope, [field, ...demand.extras], true, 0);
  }
  const name = call.name === 'top' ? 'max' : 'min';
  check(name);
  check(call.name, 'ReduceBoolean');
  const finer = { ...scope, dimensions: addDimensions(scope.dimensions, tags) };
  const [{ frames }] = planAggregates(planning, finer, [{ name, argument: field }], { ...demand, rowsNeeded: 0 }, true);
  const { meter } = planning;
  return perGroup(coarsen(frames, scope.dimensions.length), meter, () => new SortStage(scope.query.descending, meter));
}
