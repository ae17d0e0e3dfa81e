import { formatDuration } from '../../../../shared/time/duration.ts';
import type { Call } from '../../../influxql/ast.ts';
import { QueryError } from '../../../influxql/errors.ts';
import { goTypeOf } from '../../../influxql/go-type.ts';
import { printExpression } from '../../../influxql/print.ts';
import { isIndicator } from '../functions/indicators.ts';

// The checks on how many arguments each function takes, and on all of them but the first.

/** What a function takes as its first argument. */
export type FunctionClass =
  /** A field, and it picks one of its points. */
  | 'selector'
  /** A field. */
  | 'aggregate'
  /** A field, or under GROUP BY time() another function. */
  | 'transformation'
  /** Another function. */
  | 'forecast';

export function checkArguments(call: Call): FunctionClass {
  switch (call.name) {
    case 'min':
    case 'max':
    case 'first':
    case 'last':
      checkArity(call, 1);
      return 'selector';
    case 'percentile':
      checkPercentile(call);
      return 'selector';
    case 'sample':
      checkSample(call);
      return 'selector';
    case 'count':
    case 'sum':
    case 'mean':
    case 'median':
    case 'mode':
    case 'stddev':
    case 'spread':
    case 'sum_hll':
    case 'count_hll':
      checkArity(call, 1);
      return 'aggregate';
    case 'integral':
      checkUnit(call);
      return 'aggregate';
    case 'holt_winters':
    case 'holt_winters_with_fit':
      checkHoltWinters(call);
      return 'forecast';
    default:
      checkTransformation(call);
      return 'transformation';
  }
}

function checkTransformation(call: Call): void {
  const { name } = call;
  if (name === 'derivative' || name === 'non_negative_derivative' || name === 'elapsed') checkUnit(call);
  else if (name === 'difference' || name === 'non_negative_difference' || name === 'cumulative_sum')
    checkArity(call, 1);
  else if (name === 'moving_average') checkMovingAverage(call);
  else if (isIndicator(name)) checkIndicator(call);
  else refuse(`undefined function ${name}()`);
}

export function refuse(message: string): never {
  throw new QueryError(message);
}

export function checkArity({ name, args }: Call, least: number, most = least): void {
  if (args.length >= least && args.length <= most) return;
  const expected = least === most ? least : `at least ${least} but no more than ${most}`;
  refuse(`invalid number of arguments for ${name}, expected ${expected}, got ${args.length}`);
}

function checkPercentile(call: Call): void {
  checkArity(call, 2);
  if (call.args[1].kind !== 'integer' && call.args[1].kind !== 'float')
    refuse('expected float argument in percentile()');
}

function checkSample(call: Call): void {
  checkArity(call, 2);
  const size = call.args[1];
  if (size.kind !== 'integer') refuse('expected integer argument in sample()');
  if (size.value <= 0n) refuse(`sample window must be greater than 1, got ${size.value}`);
}

function checkUnit(call: Call): void {
  checkArity(call, 1, 2);
  const unit = call.args.at(1);
  if (unit === undefined) return;
  if (unit.kind !== 'duration') {
    if (call.name === 'integral') refuse('second argument must be a duration');
    refuse(`second argument to ${call.name} must be a duration, got ${goTypeOf(unit)}`);
  }
  if (unit.value <= 0n) refuse(`duration argument must be positive, got ${formatDuration(unit.value)}`);
}

function checkMovingAverage(call: Call): void {
  checkArity(call, 2);
  const size = call.args[1];
  if (size.kind !== 'integer') {
    refuse(`second argument for moving_average must be an integer, got ${goTypeOf(size)}`);
  }
  if (size.value <= 1n) refuse(`moving_average window must be greater than 1, got ${size.value}`);
}

function checkHoltWinters(call: Call): void {
  checkArity(call, 3);
  const [, count, season] = call.args;
  if (count.kind !== 'integer') refuse(`expected integer argument as second arg in ${call.name}`);
  if (count.value <= 0n) refuse(`second arg to ${call.name} must be greater than 0, got ${count.value}`);
  if (season.kind !== 'integer') refuse(`expected integer argument as third arg in ${call.name}`);
  if (season.value < 0n) refuse(`third arg to ${call.name} cannot be negative, got ${season.value}`);
}

function checkIndicator(call: Call): void {
  const { name, args } = call;
  checkArity(call, 2, name.startsWith('kaufmans_') ? 3 : 4);
  const [period, hold, warmup] = [args[1], args.at(2), args.at(3)];
  if (period.kind !== 'integer') refuse(`${name} period must be an integer`);
  if (period.value < 1n) refuse(`${name} period must be greater than or equal to 1`);
  if (hold === undefined) return;
  if (hold.kind !== 'integer') refuse(`${name} hold period must be an integer`);
  const least = name === 'triple_exponential_derivative' ? 1n : 0n;
  if (hold.value < least && hold.value !== -1n) refuse(`${name} hold period must be greater than or equal to ${least}`);
  if (warmup === undefined) return;
  if (warmup.kind !== 'string') refuse(`${name} warmup type must be a string`);
  const choices = [...(name === 'chande_momentum_oscillator' ? ['none'] : []), 'exponential', 'simple'];
  if (!choices.includes(warmup.value)) refuse(`${name} warmup type must be one of: '${choices.join("' '")}'`);
}

export function checkDistinct({ args }: Call): void {
  if (args.length === 0) refuse('distinct function requires at least one argument');
  if (args.length > 1) refuse('distinct function can only have one argument');
  if (args[0].kind !== 'reference') refuse('expected field argument in distinct()');
}

export function checkTopOrBottom({ name, args }: Call, rowLimit: number): void {
  if (args.length < 2) refuse(`invalid number of arguments for ${name}, expected at least 2, got ${args.length}`);
  const count = args[args.length - 1];
  if (count.kind !== 'integer')
    refuse(`expected integer as last argument in ${name}(), found ${printExpression(count)}`);
  if (count.value <= 0n) refuse(`limit (${count.value}) in ${name} function must be at least 1`);
  if (rowLimit > 0 && count.value > rowLimit) {
    refuse(
      `limit (${count.value}) in ${name} function can not be larger than the LIMIT (${rowLimit}) in the select statement`,
    );
  }
  if (args[0].kind !== 'reference') {
    refuse(`expected first argument to be a field in ${name}(), found ${printExpression(args[0])}`);
  }
  const stray = args.slice(1, -1).find((arg) => arg.kind !== 'reference');
  if (stray !== undefined) refuse(`only fields or tags are allowed in ${name}(), found ${printExpression(stray)}`);
}
