import type { Reference } from '../../../influxql/ast.ts';
import { heldType } from '../compile/types.ts';
import { type Aggregate, type AggregateName, finishStates, stateOffsets } from '../functions/aggregation.ts';
import { fanOut } from '../operators/fan-out.ts';
import { mapRows } from '../operators/stage.ts';
import { SERIES_KEY } from '../scan/protocol.ts';
import { type Planning, type Scope, type Stream, soleWindowTime } from './scope.ts';
import { planStates } from './sources.ts';

/** What is asked of a function beyond its values. */
export interface Demand {
  /** Whether it is the statement's only function and picks points, so that its rows keep their own times. */
  readonly selects: boolean;
  /** Fields and tags to carry along from the chosen points. */
  readonly extras: readonly Reference[];
  /** How many rows of each group are enough; 0 for all. */
  readonly rowsNeeded: number;
}

export const ONLY_VALUES: Demand = { selects: false, extras: [], rowsNeeded: 0 };

export interface AggregateCall {
  readonly name: AggregateName;
  readonly argument: Reference;
}

/** Computes several aggregates in one pass, and returns a stream for each with no row for an empty window. */
export function planAggregates(
  planning: Planning,
  scope: Scope,
  calls: readonly AggregateCall[],
  demand: Demand,
  atPoint: boolean,
): Stream[] {
  const extras = demand.extras.length === 0 ? [] : [...demand.extras, SERIES_KEY];
  const columns = [...calls.map(({ argument }) => argument), ...extras];
  const plan = {
    aggregates: calls.map(({ name, argument }, column): Aggregate => ({ name, column, type: heldType(argument) })),
    interval: scope.interval,
    locates: atPoint || extras.length > 0,
    extras: extras.map((extra, i) => ({ column: calls.length + i, type: heldType(extra) })),
  };
  const offsets = stateOffsets(plan);
  const states = planStates(planning, scope, columns, plan, demand.rowsNeeded);
  const soleWindow = BigInt64Array.of(soleWindowTime(scope));
  return fanOut(states, calls.length, planning.meter).map((branch, i) => {
    const { name, type } = plan.aggregates[i];
    const end = extras.length === 0 ? offsets[i + 1] : offsets[i + 1] - 1;
    return {
      frames: mapRows(branch, ({ times, columns }) =>
        finishStates(name, scope.interval === undefined ? soleWindow : times, columns.slice(offsets[i], end), atPoint),
      ),
      types: [name === 'count' ? 'integer' : name === 'mean' ? 'float' : type, ...demand.extras.map(heldType)],
    };
  });
}
