import { SECOND } from '../../../../shared/time/duration.ts';
import type { Timestamp } from '../../../../shared/time/range.ts';
import type { Call, Expression, SelectStatement } from '../../../influxql/ast.ts';
import { QueryError } from '../../../influxql/errors.ts';
import { fold } from '../../../influxql/fold.ts';
import { printExpression } from '../../../influxql/print.ts';
import { looksLikeTime, parseTimeLiteral } from '../../../influxql/time-literal.ts';
import type { Interval } from '../windows.ts';

/** An offset that is given as a time is counted from the year 1, where Go's times begin. */
const YEAR_ONE_TO_EPOCH = 62_135_596_800n * SECOND;

export interface Dimensions {
  readonly dimensions: readonly Expression[];
  readonly interval: Interval | undefined;
  /** Also true for a negative interval, which passes for one in the checks and then groups nothing. */
  readonly windowed: boolean;
}

export function compileDimensions(statement: SelectStatement, now: Timestamp): Dimensions {
  const dimensions: Expression[] = [];
  let durationNs = 0n;
  let offsetNs = 0n;
  for (const dimension of statement.dimensions.map((each) => fold(each))) {
    if (dimension.kind === 'call') {
      const duration = durationOf(dimension);
      if (durationNs !== 0n) throw new QueryError('multiple time dimensions not allowed');
      durationNs = duration;
      if (dimension.args.length === 2) offsetNs = offsetOf(dimension.args[1], now);
    } else if (dimension.kind === 'reference' && dimension.name.toLowerCase() === 'time') {
      throw new QueryError('time() is a function and expects at least one argument');
    } else if (dimension.kind === 'reference' || dimension.kind === 'wildcard' || dimension.kind === 'regex') {
      dimensions.push(dimension);
    } else throw new QueryError('only time and tag dimensions allowed');
  }
  const interval = durationNs > 0n ? { durationNs, offsetNs: offsetNs % durationNs } : undefined;
  return { dimensions, interval, windowed: durationNs !== 0n };
}

function durationOf({ name, args }: Call): bigint {
  if (name !== 'time') throw new QueryError('only time() calls allowed in dimensions');
  if (args.length < 1 || args.length > 2) throw new QueryError('time dimension expected 1 or 2 arguments');
  if (args[0].kind !== 'duration') throw new QueryError('time dimension must have duration argument');
  return args[0].value;
}

function offsetOf(offset: Expression, now: Timestamp): bigint {
  if (offset.kind === 'duration') return offset.value;
  if (offset.kind === 'time') return offset.value + YEAR_ONE_TO_EPOCH;
  if (offset.kind === 'call') {
    if (offset.name !== 'now') throw new QueryError('time dimension offset function must be now()');
    if (offset.args.length > 0) throw new QueryError('time dimension offset now() function requires no arguments');
    return now + YEAR_ONE_TO_EPOCH;
  }
  if (offset.kind !== 'string' || !looksLikeTime(offset.value)) {
    throw new QueryError('time dimension offset must be duration or now()');
  }
  if (parseTimeLiteral(offset.value) === undefined) throw new QueryError('invalid timestamp string');
  return 0n;
}

/** A date passes for an offset in `compileDimensions`; InfluxDB refuses it only after all its other checks. */
export function refuseDateOffset({ dimensions }: SelectStatement): void {
  const offset = dimensions.flatMap((dimension) => (dimension.kind === 'call' ? dimension.args : [])).at(1);
  if (offset?.kind === 'string') throw new QueryError(`invalid time dimension offset: ${printExpression(offset)}`);
}
