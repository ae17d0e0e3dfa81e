import type { FieldType } from '../../../../shared/values.ts';
import type { Call, Reference } from '../../../influxql/ast.ts';
import { isNumericType } from '../frames/scalar.ts';
import { isIndicator } from '../functions/indicators.ts';
import { refuse } from './arguments.ts';

// Reads the arguments of calls that have been checked.

const TAKES_ANY_TYPE = new Set(['count', 'first', 'last', 'distinct', 'elapsed', 'mode', 'sample', 'sum_hll']);

export function acceptsType(name: string, type: FieldType): boolean {
  if (name === 'count_hll') return type === 'string';
  return isNumericType(type) || TAKES_ANY_TYPE.has(name) || (type === 'boolean' && (name === 'min' || name === 'max'));
}

/** InfluxDB names one of its own iterators here, and clients may match on the text. */
export function checkOperandType(name: string, type: FieldType, iterator = 'Interrupt'): void {
  if (acceptsType(name, type)) return;
  const base = name.replace('non_negative_', '');
  const spelled =
    isIndicator(base) || base === 'moving_average' || base === 'cumulative_sum' ? base.replaceAll('_', ' ') : base;
  refuse(
    `unsupported ${base.startsWith('holt_winters') ? 'elapsed' : spelled} iterator type: *query.${type}${iterator}Iterator`,
  );
}

/** The field at the bottom of some nested calls. */
export function fieldOf(call: Call): Reference {
  const [first] = call.args;
  if (first.kind === 'call') return fieldOf(first);
  return first.kind === 'reference' ? first : refuse(`expected field argument in ${call.name}()`);
}

export function numberAt({ args }: Call, index: number, fallback = 0): number {
  const arg = args.at(index);
  return arg?.kind === 'integer' || arg?.kind === 'float' ? Number(arg.value) : fallback;
}

export function unitOf({ args }: Call): bigint | undefined {
  const arg = args.at(1);
  return arg?.kind === 'duration' ? arg.value : undefined;
}
