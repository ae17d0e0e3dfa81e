import { searchTime, type Timestamp } from '../../../shared/time/range.ts';
import type { FieldType, Values } from '../../../shared/values.ts';
import { newFloats } from '../codec/slab.ts';
import type { Layer } from './layers.ts';
import { identityOrder, orderByTime } from './order.ts';
import { compareOrdinals, type Mask, type Rows } from './source.ts';
import { joinNumbers, joinValues, joinWide, pickNumbers, pickValues, pickWide, sliceValues } from './values.ts';

/** One layer's rows, and the masks that apply to their series. */
export interface MergeInput {
  readonly rows: Rows;
  readonly layer: Layer;
  readonly masks: readonly Mask[];
}

/** The rows `[from, to)` of an input, which start at `position` when all slices are laid end to end. */
interface Slice {
  readonly input: MergeInput;
  readonly inputIndex: number;
  readonly from: number;
  readonly to: number;
  readonly position: number;
}

/** The visible rows of several layers between two times. It is worked out once and applied to each field's values. */
export class MergedRows implements Rows {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;

  private constructor(
    private readonly slices: readonly Slice[],
    private readonly picks: Int32Array | undefined,
    private readonly mergedTimes: BigInt64Array,
  ) {
    this.count = mergedTimes.length;
    this.firstTime = mergedTimes[0];
    this.lastTime = mergedTimes[this.count - 1];
  }

  /** Undefined if no row from `first` to `last` inclusive is visible. */
  static of(inputs: readonly MergeInput[], first: Timestamp, last: Timestamp): MergedRows | undefined {
    const slices = sliceInputs(inputs, first, last);
    if (slices.length === 0) return undefined;
    const times = joinWide(slices.map(({ input, from, to }) => input.rows.times().subarray(from, to)));
    let picks = slices.length === 1 ? undefined : orderByTime(times, (a, b) => compareAt(slices, a, b) < 0);
    if (slices.some((slice) => slice.input.masks.length > 0)) {
      // A hidden winner hides the losers too, since their versions are lower still.
      const hidden = findHidden(slices, times.length);
      picks = (picks ?? identityOrder(times.length)).filter((position) => hidden[position] === 0);
      if (picks.length === 0) return undefined;
    }
    return new MergedRows(slices, picks, picks === undefined ? times : pickWide(times, picks));
  }

  times(): BigInt64Array {
    return this.mergedTimes;
  }

  versions(): Float64Array {
    const all = joinNumbers(this.slices.map(({ input, from, to }) => rebase(input.rows, input.layer, from, to)));
    return this.picks === undefined ? all : pickNumbers(all, this.picks);
  }

  /** One field's values for these rows, from its values in each input. */
  select(type: FieldType, valuesOf: (inputIndex: number) => Values): Values {
    const all = joinValues(
      type,
      this.slices.map(({ inputIndex, from, to }) => sliceValues(valuesOf(inputIndex), from, to)),
    );
    return this.picks === undefined ? all : pickValues(type, all, this.picks);
  }
}

/** The versions of the rows `[from, to)`, numbered among those of all layers. */
export function rebase(rows: Rows, layer: Layer, from: number, to: number): Float64Array {
  const own = rows.versions();
  if (layer.versionBase === 0 && to - from === own.length) return own;
  const ordinals = newFloats(to - from);
  for (let i = from; i < to; i++) ordinals[i - from] = own[i] + layer.versionBase;
  return ordinals;
}

function sliceInputs(inputs: readonly MergeInput[], first: Timestamp, last: Timestamp): Slice[] {
  const slices: Slice[] = [];
  let position = 0;
  for (const [inputIndex, input] of inputs.entries()) {
    const { rows } = input;
    const from = rows.firstTime >= first ? 0 : searchTime(rows.times(), first);
    const to = rows.lastTime <= last ? rows.count : searchTime(rows.times(), last + 1n, from);
    if (from < to) slices.push({ input, inputIndex, from, to, position });
    position += to - from;
  }
  return slices;
}

function compareAt(slices: readonly Slice[], a: number, b: number): number {
  const aSlice = sliceAt(slices, a);
  const bSlice = sliceAt(slices, b);
  const aTable = aSlice.input.layer.source.versions;
  const bTable = bSlice.input.layer.source.versions;
  return compareOrdinals(aTable, ordinalAt(aSlice, a), bTable, ordinalAt(bSlice, b));
}

function sliceAt(slices: readonly Slice[], position: number): Slice {
  let index = slices.length - 1;
  while (slices[index].position > position) index--;
  return slices[index];
}

function ordinalAt(slice: Slice, position: number): number {
  return slice.input.rows.versions()[position - slice.position + slice.from];
}

function findHidden(slices: readonly Slice[], length: number): Uint8Array {
  const hidden = new Uint8Array(length);
  for (const { input, from, to, position } of slices) {
    const table = input.layer.source.versions;
    for (const { range, version } of input.masks) {
      const start = searchTime(input.rows.times(), range.start, from, to);
      const end = searchTime(input.rows.times(), range.end, start, to);
      for (let row = start; row < end; row++) {
        const ordinal = input.rows.versions()[row];
        const age = table.micros(ordinal) - version.micros || table.node(ordinal) - version.node;
        if (age < 0) hidden[position + row - from] = 1;
      }
    }
  }
  return hidden;
}
