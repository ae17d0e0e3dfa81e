import { SECOND } from '../../../../shared/time/duration.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Call, Expression } from '../../../influxql/ast.ts';
import { refuse } from '../compile/arguments.ts';
import { checkOperandType, fieldOf, numberAt, unitOf } from '../compile/operands.ts';
import { heldType } from '../compile/types.ts';
import { isMathFunction } from '../expression/math.ts';
import type { Scalar } from '../frames/scalar.ts';
import { isAggregateName } from '../functions/aggregation.ts';
import { HoltWintersStage } from '../functions/holt-winters.ts';
import { indicator, isIndicator, keepsPeriod, type Warmup } from '../functions/indicators.ts';
import { IntegralStage } from '../functions/integral.ts';
import { estimateCount } from '../functions/sketch.ts';
import {
  cumulativeSum,
  derivative,
  difference,
  elapsed,
  MovingWindowStage,
  movingAverage,
  type Transform,
  TransformStage,
} from '../functions/transforms.ts';
import { FillStage, windowBounds } from '../operators/fill.ts';
import { perGroup, type Stage } from '../operators/stage.ts';
import { type AggregateCall, type Demand, ONLY_VALUES, planAggregates } from './aggregates.ts';
import { isReducer, planReducer } from './reducers.ts';
import { type Planning, type Scope, type Stream, widen } from './scope.ts';
import { isOffered, planRows } from './sources.ts';

/** These give any number of rows for a window, so there is nothing to fill. */
const NEVER_FILLED = new Set(['top', 'bottom', 'sample', 'distinct']);

/** A stream for each call. Those that owners can aggregate share one scan. */
export function planCalls(planning: Planning, scope: Scope, calls: readonly Call[], demand: Demand): Stream[] {
  const shared = new Map<Call, AggregateCall>();
  for (const call of calls) {
    const [argument] = call.args;
    if (!isAggregateName(call.name) || argument.kind !== 'reference') continue;
    if (isOffered(planning, scope, argument)) checkOperandType(call.name, heldType(argument));
    shared.set(call, { name: call.name, argument });
  }
  const atPoint = demand.selects && scope.interval === undefined;
  const aggregated = shared.size === 0 ? [] : planAggregates(planning, scope, [...shared.values()], demand, atPoint);
  let next = 0;
  return calls.map((call) => {
    if (shared.has(call)) return withFill(planning, scope, call, aggregated[next++], demand);
    if (!isReducer(call.name)) return planTransformation(planning, scope, call);
    const reduced = planReducer(planning, scope, call, demand);
    return NEVER_FILLED.has(call.name) ? reduced : withFill(planning, scope, call, reduced, demand);
  });
}

/** Whether a function looks at the window before the first, to have something to compare it with. */
export function looksBack(name: string): boolean {
  return isIndicator(name) || /^(non_negative_)?(derivative|difference)$|^(elapsed|moving_average)$/.test(name);
}

function withFill({ meter }: Planning, scope: Scope, call: Call, { frames, types }: Stream, demand: Demand): Stream {
  const { interval, range, query } = scope;
  if (interval === undefined || scope.fill.kind === 'none') return { frames, types };
  const fill =
    scope.fill.kind === 'null' && call.name === 'count' ? ({ kind: 'value', value: 0 } as const) : scope.fill;
  const plan = {
    fill,
    interval,
    descending: query.descending,
    rowsNeeded: demand.rowsNeeded,
    types,
    ...windowBounds(interval, range),
  };
  return { frames: perGroup(frames, meter, () => new FillStage(plan, meter)), types };
}

function planTransformation(planning: Planning, scope: Scope, call: Call): Stream {
  if (isMathFunction(call.name)) refuse(`unsupported call: ${call.name}`);
  const range = widen(scope.range, scope.interval, looksBack(call.name) ? 1 : 0, scope.query.descending);
  const [argument] = call.args;
  const input = planArgument(planning, { ...scope, range }, call, argument);
  if (isOffered(planning, scope, fieldOf(call))) checkOperandType(call.name, input.types[0]);
  const { type, start } = stageOf(planning, scope, call, input.types[0]);
  return { frames: perGroup(input.frames, planning.meter, start), types: [type] };
}

function planArgument(planning: Planning, scope: Scope, call: Call, argument: Expression): Stream {
  if (argument.kind === 'call') return planCalls(planning, scope, [argument], ONLY_VALUES)[0];
  const field = fieldOf(call);
  return { frames: planRows(planning, scope, [field], true, 0), types: [heldType(field)] };
}

interface StagePlan {
  readonly type: FieldType;
  start(): Stage;
}

function stageOf({ meter }: Planning, { interval, range, query }: Scope, call: Call, input: FieldType): StagePlan {
  const { name } = call;
  const nonNegative = name.startsWith('non_negative_');
  const each = <Value extends Scalar>(type: FieldType, create: () => Transform<Value>): StagePlan => ({
    type,
    start: () => new TransformStage(create(), type),
  });
  const moving = (create: () => Transform): StagePlan => ({
    type: 'float',
    start: () => new MovingWindowStage(create(), numberAt(call, 1), meter),
  });
  switch (name.replace('non_negative_', '')) {
    case 'derivative':
      return each('float', () => derivative(input, unitOf(call) ?? interval?.durationNs ?? SECOND, nonNegative));
    case 'difference':
      return each(input, () => difference(input, nonNegative));
    case 'elapsed':
      return each('integer', () => elapsed(unitOf(call) ?? 1n));
    case 'cumulative_sum':
      return each(input, () => cumulativeSum(input));
    case 'moving_average':
      return moving(() => movingAverage(input, numberAt(call, 1)));
    case 'count_hll':
      return each('unsigned', () => estimateCount);
    case 'integral': {
      const plan = {
        unitNs: unitOf(call) ?? SECOND,
        interval,
        range,
        descending: query.descending,
        integers: input !== 'float',
      };
      return { type: 'float', start: () => new IntegralStage(plan) };
    }
    case 'holt_winters':
    case 'holt_winters_with_fit': {
      const [forecastPoints, season] = [numberAt(call, 1), numberAt(call, 2)];
      const plan = { forecastPoints, season, withFit: name !== 'holt_winters', stepNs: interval?.durationNs ?? 1n };
      return { type: 'float', start: () => new HoltWintersStage(plan, meter) };
    }
    default: {
      const warmup = warmupOf(call);
      const create = (): Transform => indicator(name, numberAt(call, 1), numberAt(call, 2, -1), warmup);
      return keepsPeriod(name, warmup) ? moving(create) : each('float', create);
    }
  }
}

function warmupOf({ name, args }: Call): Warmup {
  const arg = args.at(3);
  if (arg?.kind === 'string') return arg.value as Warmup;
  return name === 'chande_momentum_oscillator' ? 'none' : 'exponential';
}
