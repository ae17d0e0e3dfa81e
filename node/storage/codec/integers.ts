/** The integer stream, which every other codec reduces its input to. */
import { FormatError } from '../../../shared/bytes/format-error.ts';
import type { ByteReader } from '../../../shared/bytes/reader.ts';
import type { ByteWriter } from '../../../shared/bytes/writer.ts';
import { bitWidth, PLANE_BITS, PLANE_SCALE, packPlane, unpackPlane } from './bits.ts';
import { newFloats } from './slab.ts';

/** Streams hold integers within plus or minus this, so that differences of differences are still exact. */
export const MAX_STREAM_INTEGER = 2 ** 49;

const CONSTANT = 0;
const PACKED = 1;
const SCALED = 2;
const RUNS = 3;

/** Each group has a width of its own, so an outlier spoils only this many numbers. */
const GROUP_SIZE = 128;
const MIN_MEAN_RUN = 12;

const plane = new Int32Array(GROUP_SIZE);
const residuals = new Float64Array(GROUP_SIZE);

/** Writes at least one integer. The count is not stored. */
export function writeIntegers(writer: ByteWriter, values: Float64Array): void {
  const runs = countRuns(values, Math.max(1, values.length / MIN_MEAN_RUN));
  if (runs === 1) {
    writer.uint8(CONSTANT);
    writer.signedVarint(values[0]);
    return;
  }
  if (runs !== undefined) {
    writeRuns(writer, values, runs);
    return;
  }
  const step = commonStep(values);
  writer.uint8(step > 1 ? SCALED : PACKED);
  writer.signedVarint(values[0]);
  if (step > 1) writer.varint(step);
  const packed = step > 1 ? inSteps(values, step) : values;
  for (let from = 1; from < values.length; from += GROUP_SIZE) {
    writeGroup(writer, packed, from, Math.min(from + GROUP_SIZE, values.length));
  }
}

export function readIntegers(reader: ByteReader, count: number): Float64Array {
  const kind = reader.uint8();
  if (kind === RUNS) return readRuns(reader, count);
  if (kind > RUNS) throw new FormatError('malformed', `unknown integer encoding ${kind}`);
  const values = newFloats(count);
  const first = reader.signedVarint();
  if (kind === CONSTANT) return values.fill(first);
  const step = kind === SCALED ? reader.varint() : 1;
  if (kind === PACKED) values[0] = first;
  for (let from = 1; from < count; from += GROUP_SIZE) {
    readGroup(reader, values, from, Math.min(from + GROUP_SIZE, count));
  }
  if (kind === SCALED) for (let i = 0; i < count; i++) values[i] = first + values[i] * step;
  return values;
}

/** Undefined if there are more than `limit`. */
function countRuns(values: Float64Array, limit: number): number | undefined {
  let runs = 1;
  for (let i = 1; i < values.length; i++) if (values[i] !== values[i - 1] && ++runs > limit) return undefined;
  return runs;
}

function writeRuns(writer: ByteWriter, values: Float64Array, runs: number): void {
  const heads = newFloats(runs);
  const lengths = newFloats(runs);
  for (let i = 0, run = -1; i < values.length; i++) {
    if (i === 0 || values[i] !== values[i - 1]) heads[++run] = values[i];
    lengths[run]++;
  }
  writer.uint8(RUNS);
  writer.varint(runs);
  writeIntegers(writer, heads);
  writeIntegers(writer, lengths);
}

function readRuns(reader: ByteReader, count: number): Float64Array {
  const runs = reader.varint();
  if (runs >= count) throw new FormatError('malformed', `${runs} runs cannot make ${count} integers`);
  const heads = readIntegers(reader, runs);
  const lengths = readIntegers(reader, runs);
  const values = newFloats(count);
  for (let run = 0, at = 0; run < runs; at += lengths[run++]) values.fill(heads[run], at, at + lengths[run]);
  return values;
}

/** The greatest common divisor of the differences between values. */
function commonStep(values: Float64Array): number {
  let step = 0;
  for (let i = 1; i < values.length && step !== 1; i++) {
    let rest = Math.abs(values[i] - values[i - 1]);
    // Division is several times quicker than the remainder of two doubles, and nearly always settles it.
    if (Math.floor(rest / step) * step === rest) continue;
    while (rest !== 0) {
      const remainder = step % rest;
      step = rest;
      rest = remainder;
    }
  }
  return step;
}

function inSteps(values: Float64Array, step: number): Float64Array {
  const steps = newFloats(values.length);
  for (let i = 1; i < values.length; i++) steps[i] = (values[i] - values[0]) / step;
  return steps;
}

function deltaBefore(values: Float64Array, index: number): number {
  return index > 1 ? values[index - 1] - values[index - 2] : 0;
}

/** Packs the values, their deltas or their double deltas, whichever span the fewest bits, above their minimum. */
function writeGroup(writer: ByteWriter, values: Float64Array, from: number, to: number): void {
  let previous = values[from];
  let previousDelta = previous - values[from - 1];
  let minValue = previous;
  let maxValue = previous;
  let minDelta = previousDelta;
  let maxDelta = previousDelta;
  let minChange = previousDelta - deltaBefore(values, from);
  let maxChange = minChange;
  for (let i = from + 1; i < to; i++) {
    const value = values[i];
    const delta = value - previous;
    const change = delta - previousDelta;
    if (value < minValue) minValue = value;
    if (value > maxValue) maxValue = value;
    if (delta < minDelta) minDelta = delta;
    if (delta > maxDelta) maxDelta = delta;
    if (change < minChange) minChange = change;
    if (change > maxChange) maxChange = change;
    previous = value;
    previousDelta = delta;
  }
  const valueWidth = bitWidth(maxValue - minValue);
  const deltaWidth = bitWidth(maxDelta - minDelta);
  const width = Math.min(valueWidth, deltaWidth, bitWidth(maxChange - minChange));
  const order = width === deltaWidth ? 1 : width === valueWidth ? 0 : 2;
  const base = order === 1 ? minDelta : order === 0 ? minValue : minChange;
  writer.uint8((order << 6) | width);
  writer.signedVarint(base);
  if (width === 0) return;
  findResiduals(values, from, to, order, base);
  packResiduals(writer, to - from, width);
}

function findResiduals(values: Float64Array, from: number, to: number, order: number, base: number): void {
  if (order === 0) for (let i = from; i < to; i++) residuals[i - from] = values[i] - base;
  else if (order === 1) for (let i = from; i < to; i++) residuals[i - from] = values[i] - values[i - 1] - base;
  else for (let i = from; i < to; i++) residuals[i - from] = values[i] - values[i - 1] - deltaBefore(values, i) - base;
}

function packResiduals(writer: ByteWriter, count: number, width: number): void {
  let bits = width;
  for (; bits > PLANE_BITS; bits -= PLANE_BITS) {
    for (let i = 0; i < count; i++) {
      const high = Math.floor(residuals[i] / PLANE_SCALE);
      plane[i] = residuals[i] - high * PLANE_SCALE;
      residuals[i] = high;
    }
    packPlane(writer, plane, count, PLANE_BITS);
  }
  for (let i = 0; i < count; i++) plane[i] = residuals[i];
  packPlane(writer, plane, count, bits);
}

function readGroup(reader: ByteReader, values: Float64Array, from: number, to: number): void {
  const header = reader.uint8();
  const order = header >>> 6;
  const width = header & 63;
  const base = reader.signedVarint();
  const count = to - from;
  unpackPlane(reader, plane, count, Math.min(width, PLANE_BITS));
  let value = values[from - 1];
  if (order === 1 && width <= PLANE_BITS) {
    // By far the commonest group gets a single pass.
    for (let i = 0; i < count; i++) values[from + i] = value += plane[i] + base;
    return;
  }
  for (let i = 0; i < count; i++) values[from + i] = plane[i] + base;
  for (let bits = width - PLANE_BITS, scale = PLANE_SCALE; bits > 0; bits -= PLANE_BITS, scale *= PLANE_SCALE) {
    unpackPlane(reader, plane, count, Math.min(bits, PLANE_BITS));
    for (let i = 0; i < count; i++) values[from + i] += plane[i] * scale;
  }
  let delta = deltaBefore(values, from);
  if (order === 2) for (let i = from; i < to; i++) values[i] = delta += values[i];
  if (order > 0) for (let i = from; i < to; i++) values[i] = value += values[i];
}
