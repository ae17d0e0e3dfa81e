import { searchTime, type Timestamp } from '../../../../shared/time/range.ts';
import type { FieldType } from '../../../../shared/values.ts';
import type { Block, BlockCursor } from '../../../storage/reader.ts';
import { precedes } from '../frames/frame.ts';
import { sameTimes } from '../frames/order.ts';
import { nullVector, sliceValues, takeVector, type Vector } from '../frames/vector.ts';

export interface LaneSource {
  readonly type: FieldType;
  /** Undefined if the series cannot have this column. */
  readonly cursor: BlockCursor | undefined;
  /** Whether its points make rows, rather than only filling in those that others make. */
  readonly drives: boolean;
}

/** Rows in ascending time, whose columns are decoded only when asked for. */
export interface AlignedRows {
  readonly times: BigInt64Array;
  column(lane: number): Vector;
}

/** The points `[from, to)` of a block. */
interface Part {
  readonly block: Block;
  readonly from: number;
  readonly to: number;
}

/** Reads several columns of one series side by side. */
export class Aligner {
  /** What is left of each lane's current block. */
  private readonly parts: (Part | undefined)[];
  private readonly cursors: (BlockCursor | undefined)[];

  constructor(
    private readonly lanes: readonly LaneSource[],
    private readonly descending: boolean,
  ) {
    this.parts = lanes.map(() => undefined);
    this.cursors = lanes.map((lane) => lane.cursor);
  }

  /** With `nearestOnly`, just one of the next rows is given, and the others are passed over. */
  next(nearestOnly = false): AlignedRows | undefined {
    const horizon = this.load();
    if (horizon === undefined) return undefined;
    const taken = this.parts.map((_, lane) => this.consume(lane, horizon));
    let times: BigInt64Array | undefined;
    for (const [lane, part] of taken.entries()) {
      if (part !== undefined && this.lanes[lane].drives)
        times = times === undefined ? timesOf(part) : unite(times, timesOf(part));
    }
    const rowTimes = times ?? new BigInt64Array(0);
    if (nearestOnly && rowTimes.length > 1) {
      const nearest = this.descending ? rowTimes.subarray(-1) : rowTimes.subarray(0, 1);
      return { times: nearest, column: (lane) => pointOf(this.lanes[lane].type, taken[lane], nearest) };
    }
    return { times: rowTimes, column: (lane) => spread(this.lanes[lane].type, taken[lane], rowTimes) };
  }

  /** Gives every lane a block, and returns how far all of them reach; undefined when no more rows can be made. */
  private load(): Timestamp | undefined {
    const { descending, lanes } = this;
    let start: Timestamp | undefined;
    for (let lane = 0; lane < lanes.length; lane++) {
      const block = lanes[lane].drives ? this.blockReaching(lane, undefined) : undefined;
      const near = descending ? block?.lastTime : block?.firstTime;
      if (near !== undefined && (start === undefined || precedes(near, start, descending))) start = near;
    }
    let horizon: Timestamp | undefined;
    for (let lane = 0; start !== undefined && lane < lanes.length; lane++) {
      const block = this.blockReaching(lane, start);
      const far = descending ? block?.firstTime : block?.lastTime;
      if (far !== undefined && (horizon === undefined || precedes(far, horizon, descending))) horizon = far;
    }
    return horizon;
  }

  /** The lane's current block, passing over those that end before `time`. */
  private blockReaching(lane: number, time: Timestamp | undefined): Block | undefined {
    for (;;) {
      const block = this.parts[lane]?.block ?? this.cursors[lane]?.next();
      if (block === undefined) {
        this.cursors[lane] = undefined;
        return undefined;
      }
      if (time === undefined || !precedes(this.descending ? block.firstTime : block.lastTime, time, this.descending)) {
        this.parts[lane] ??= { block, from: 0, to: block.count };
        return block;
      }
      this.parts[lane] = undefined;
    }
  }

  private consume(lane: number, horizon: Timestamp): Part | undefined {
    const part = this.parts[lane];
    if (part === undefined) return undefined;
    const { block, from, to } = part;
    if ((this.descending ? block.firstTime : block.lastTime) === horizon) {
      this.parts[lane] = undefined;
      return part;
    }
    const cut = searchTime(block.times(), this.descending ? horizon : horizon + 1n, from, to);
    const [early, late] = [
      { block, from, to: cut },
      { block, from: cut, to },
    ];
    this.parts[lane] = this.descending ? early : late;
    const taken = this.descending ? late : early;
    return taken.from < taken.to ? taken : undefined;
  }
}

function timesOf({ block, from, to }: Part): BigInt64Array {
  return to - from === block.count ? block.times() : block.times().subarray(from, to);
}

function unite(a: BigInt64Array, b: BigInt64Array): BigInt64Array {
  if (sameTimes(a, b)) return a;
  const united = new BigInt64Array(a.length + b.length);
  let [left, right, count] = [0, 0, 0];
  while (left < a.length && right < b.length) {
    if (b[right] < a[left]) united[count++] = b[right++];
    else {
      if (b[right] === a[left]) right++;
      united[count++] = a[left++];
    }
  }
  const rest = left < a.length ? a.subarray(left) : b.subarray(right);
  united.set(rest, count);
  return united.subarray(0, count + rest.length);
}

/** A part's value at one time. That of a block's first or last point needs no decoding. */
function pointOf(type: FieldType, part: Part | undefined, times: BigInt64Array): Vector {
  const edge = times[0] === part?.block.lastTime ? 'last' : times[0] === part?.block.firstTime ? 'first' : undefined;
  const value = edge && part?.block.summary?.[edge];
  return value === undefined ? spread(type, part, times) : { type, values: Float64Array.of(value) };
}

/** A part's values at the given times. */
function spread(type: FieldType, part: Part | undefined, times: BigInt64Array): Vector {
  if (part === undefined) return nullVector(type, times.length);
  const own = timesOf(part);
  const vector = { type, values: sliceValues(part.block.values(), part.from, part.to) };
  if (sameTimes(own, times)) return vector;
  const indexes = new Int32Array(times.length).fill(-1);
  for (let row = 0, at = 0; row < times.length && at < own.length; ) {
    if (own[at] === times[row]) indexes[row++] = at++;
    else if (own[at] < times[row]) at++;
    else row++;
  }
  return takeVector(vector, indexes, true);
}
