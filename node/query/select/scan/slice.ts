import type { TimeRange, Timestamp } from '../../../../shared/time/range.ts';
import { RowsBuffer } from '../frames/buffer.ts';
import { precedes, type Rows, reverseRows } from '../frames/frame.ts';
import { endOfTies, orderByTime, pick } from '../frames/order.ts';
import { sizeOfVector } from '../frames/vector.ts';
import type { Work } from '../meter.ts';
import type { Series } from './series.ts';
import type { RowLayout } from './series-rows.ts';
import { through } from './span.ts';

/** Some rows of many series, and the order to take them in. */
export interface Slice {
  /** Valid until the next slice is read. */
  readonly rows: Rows;
  /** For each row, the index of its series. */
  readonly sources: Int32Array;
  readonly order: Int32Array;
  /** Every row of this range is in the slice, unless it was to be the last. */
  readonly range: TimeRange;
}

/**
 * Merges series by time in bounded memory. A cursor for each would hold a decoded block for each, so instead they are
 * read one after another over a stretch of time, which is cut short whenever it turns out to hold too many rows.
 */
export class SliceReader {
  private readonly buffer = new RowsBuffer();
  private sources = new Int32Array(16);
  private range: TimeRange = { start: 0n, end: 0n };
  /** Of the strings in the buffer, roughly. */
  private textBytes = 0;

  constructor(
    private readonly layout: RowLayout,
    private readonly descending: boolean,
    private readonly maxTextBytes: number,
  ) {}

  /** The first `rows` or so of `range`, ties in the order of `series`. Only a `last` slice may cut through ties. */
  *read(series: readonly Series[], range: TimeRange, rows: number, last: boolean): Work<Slice> {
    this.buffer.clear();
    this.range = range;
    this.textBytes = 0;
    let wanted = rows;
    let trimAt = Math.ceil(wanted * 1.5);
    for (let source = 0; source < series.length; source++) {
      const wasHeavy = this.textBytes > this.maxTextBytes;
      yield* this.append(series[source], source, wanted);
      if (!wasHeavy && this.textBytes > this.maxTextBytes) wanted = Math.min(wanted, Math.ceil(this.buffer.length / 2));
      else if (this.buffer.length <= trimAt) continue;
      this.keep(yield* this.sorted(wanted, last && wanted === rows));
      trimAt = Math.ceil(Math.max(wanted, this.buffer.length) * 1.5);
    }
    const cuts = last && wanted === rows;
    const order = yield* this.sorted(cuts ? wanted : Number.POSITIVE_INFINITY, cuts);
    return { rows: this.buffer.view(), sources: this.sources, order, range: this.range };
  }

  private *append(series: Series, source: number, wanted: number): Work<void> {
    const next = this.layout.open(series, this.range, this.descending);
    for (let room = wanted, rows = next(room); rows !== undefined; rows = next(room)) {
      const count = rows.times.length;
      const at = this.buffer.length;
      this.buffer.append(this.descending ? reverseRows(rows) : rows);
      this.growSources(at + count);
      this.sources.fill(source, at, at + count);
      for (const column of rows.columns) if (column.type === 'string') this.textBytes += sizeOfVector(column);
      room -= count;
      if (room === 0 || (count > 0 && this.textBytes > this.maxTextBytes)) {
        this.range = through(this.range, rows.times[this.descending ? 0 : count - 1], this.descending);
        break;
      }
      yield;
    }
    yield;
  }

  private growSources(length: number): void {
    if (length <= this.sources.length) return;
    const larger = new Int32Array(Math.ceil(length * 1.5));
    larger.set(this.sources);
    this.sources = larger;
  }

  /** The order of the first `wanted` rows that are still inside the range, which is narrowed to them. */
  private *sorted(wanted: number, cutTies: boolean): Work<Int32Array> {
    const { times } = this.buffer.view();
    const order = yield* orderByTime(times, this.descending);
    const edge = this.descending ? this.range.start : this.range.end - 1n;
    const end = Math.min(wanted, countThrough(times, order, edge, this.descending));
    if (end < wanted) return order.subarray(0, end);
    this.range = through(this.range, times[order[end - 1]], this.descending);
    return order.subarray(0, cutTies ? end : endOfTies(times, order, end - 1));
  }

  private keep(order: Int32Array): void {
    const sources = pick(this.sources, order);
    this.textBytes *= order.length / this.buffer.length;
    this.buffer.keep(order);
    this.sources.set(sources);
  }
}

/** How many of the ordered rows are no later than `edge`. */
function countThrough(times: BigInt64Array, order: Int32Array, edge: Timestamp, descending: boolean): number {
  let [low, high] = [0, order.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (precedes(edge, times[order[middle]], descending)) high = middle;
    else low = middle + 1;
  }
  return low;
}
