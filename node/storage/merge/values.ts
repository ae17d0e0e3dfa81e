import type { FieldType, Values } from '../../../shared/values.ts';
import { wideAs } from '../codec/integers.ts';
import { newFloats, newWide } from '../codec/slab.ts';

export function sliceValues(values: Values, from: number, to: number): Values {
  if (from === 0 && to === values.length) return values;
  return Array.isArray(values) ? values.slice(from, to) : values.subarray(from, to);
}

/** End to end. The result is wide if any part is. */
export function joinValues(type: FieldType, parts: readonly Values[]): Values {
  if (parts.length === 1) return parts[0];
  if (type === 'string') return (parts as string[][]).flat();
  if (parts.every((part) => part instanceof Float64Array)) return joinNumbers(parts);
  const wide = parts.map((part) =>
    part instanceof Float64Array ? BigInt64Array.from(part, BigInt) : (part as BigInt64Array),
  );
  return wideAs(type, joinWide(wide));
}

export function joinNumbers(parts: readonly Float64Array[]): Float64Array {
  if (parts.length === 1) return parts[0];
  const joined = newFloats(totalLength(parts));
  for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) joined.set(parts[i], at);
  return joined;
}

export function joinWide(parts: readonly BigInt64Array[]): BigInt64Array {
  if (parts.length === 1) return parts[0];
  const joined = newWide(totalLength(parts));
  for (let i = 0, at = 0; i < parts.length; at += parts[i++].length) joined.set(parts[i], at);
  return joined;
}

export function pickValues(type: FieldType, values: Values, picks: Int32Array): Values {
  if (Array.isArray(values)) return Array.from(picks, (pick) => values[pick]);
  if (values instanceof Float64Array) return pickNumbers(values, picks);
  return wideAs(type, pickWide(new BigInt64Array(values.buffer, values.byteOffset, values.length), picks));
}

export function pickNumbers(values: Float64Array, picks: Int32Array): Float64Array {
  const picked = newFloats(picks.length);
  for (let i = 0; i < picks.length; i++) picked[i] = values[picks[i]];
  return picked;
}

export function pickWide(values: BigInt64Array, picks: Int32Array): BigInt64Array {
  const picked = newWide(picks.length);
  for (let i = 0; i < picks.length; i++) picked[i] = values[picks[i]];
  return picked;
}

function totalLength(parts: readonly ArrayLike<unknown>[]): number {
  let length = 0;
  for (const part of parts) length += part.length;
  return length;
}
