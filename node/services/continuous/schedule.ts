/** When a continuous query runs and over what times, as pure functions. */
import type { TimeRange, Timestamp } from '../../../shared/time/range.ts';
import type { Expression, SelectStatement } from '../../influxql/ast.ts';
import { isTimeReference } from '../../influxql/condition.ts';
import { QueryError } from '../../influxql/errors.ts';
import { printSelect } from '../../influxql/print.ts';
import type { StatementOf } from '../../influxql/statements.ts';
import { rewrite, someNode } from '../../influxql/walk.ts';
import { compileDimensions } from '../../query/select/compile/dimensions.ts';
import { looksBack } from '../../query/select/plan/calls.ts';
import { type Interval, windowAt } from '../../query/select/windows.ts';

export type Definition = StatementOf<'createContinuousQuery'>;

export interface Schedule {
  /** Those of GROUP BY time(). */
  readonly windows: Interval;
  /** A run is due at the start of each. */
  readonly periods: Interval;
  /** How far back a run reaches. */
  readonly reachNs: bigint;
}

export interface Runs {
  /** Whole windows. It may be empty. */
  readonly range: TimeRange;
  readonly nextDueAt: Timestamp;
}

/** Undefined for a query without GROUP BY time(), which never runs. */
export function scheduleOf({ statement, resampleEveryNs, resampleForNs }: Definition): Schedule | undefined {
  if (statement.dimensions.some((each) => someNode(each, (node) => node.kind === 'call' && node.name === 'now'))) {
    throw new QueryError('invalid time dimension offset: now()');
  }
  const { interval } = compileDimensions(statement, 0n);
  if (interval === undefined) return undefined;
  const windows = { ...interval, timeZone: statement.timeZone };
  const everyNs = resampleEveryNs || windows.durationNs;
  const reachNs = resampleForNs || (everyNs > windows.durationNs ? everyNs : windows.durationNs);
  return { windows, periods: { ...windows, durationNs: everyNs }, reachNs };
}

/** The run due at `dueAt` together with those that follow it up to `now`, `maxRuns` in all. */
export function planRuns(schedule: Schedule, dueAt: Timestamp, now: Timestamp, maxRuns: number): Runs {
  const { windows, periods, reachNs } = schedule;
  const furthest = dueAt + BigInt(maxRuns - 1) * periods.durationNs;
  const lastPeriod = windowAt(periods, furthest < now ? furthest : now);
  const last = lastPeriod.start > dueAt ? lastPeriod.start : dueAt;

  // The window that was open at the previous run needs its final value, even if a long day puts it out of reach.
  const unfinished = windowAt(windows, windowAt(periods, dueAt - 1n).start).start;
  const reached = windowAt(windows, dueAt - reachNs - 1n).end;
  const includesOpenWindow = periods.durationNs < windows.durationNs;
  const range = {
    start: unfinished < reached ? unfinished : reached,
    end: includesOpenWindow ? windowAt(windows, last - 1n).end : windowAt(windows, last).start,
  };
  return { range, nextDueAt: lastPeriod.end };
}

/** Several runs must not be done as one if a window's value depends on where the range starts or ends. */
export function canJoinRuns({ statement }: Definition): boolean {
  return !spansWindows(statement);
}

function spansWindows({ limit, offset, seriesLimit, seriesOffset, fields, sources }: SelectStatement): boolean {
  const carriesOver = (node: Expression): boolean =>
    node.kind === 'call' && (looksBack(node.name) || /^(cumulative_sum|holt_winters)/.test(node.name));
  return (
    limit + offset + seriesLimit + seriesOffset > 0 ||
    fields.some(({ expression }) => someNode(expression, carriesOver)) ||
    sources.some((source) => source.kind === 'subquery' && spansWindows(source.statement))
  );
}

/** The query's SELECT, with `range` in place of whatever it says about time. */
export function selectOver({ statement }: Definition, range: TimeRange): string {
  const [from, to] = [timeBound('>=', range.start), timeBound('<', range.end)];
  const isAboutTime = (node: Expression): boolean =>
    node.kind === 'binary' && (isTimeReference(node.left) || isTimeReference(node.right));
  const own = statement.condition && rewrite(statement.condition, (node) => (isAboutTime(node) ? from : node));
  const operands: Expression[] = own === undefined ? [from, to] : [{ kind: 'parentheses', inner: own }, from, to];
  return printSelect({ ...statement, condition: { kind: 'logical', operator: 'AND', operands } }, 'exact');
}

function timeBound(operator: '>=' | '<', value: Timestamp): Expression {
  return { kind: 'binary', operator, left: { kind: 'reference', name: 'time' }, right: { kind: 'time', value } };
}
