/** Turns one series' linked rows into blocks of columns. */
import { searchTime, type TimeRange, type Timestamp } from '../../../shared/time/range.ts';
import { newIndexes, newWide } from '../codec/slab.ts';
import { ColumnList } from '../merge/column-list.ts';
import { orderByTime, sortByTime } from '../merge/order.ts';
import {
  type BlockList,
  compareOrdinals,
  type SourceBlock,
  type StoredField,
  type VersionTable,
} from '../merge/source.ts';
import { pickWide } from '../merge/values.ts';
import { CELL_BITS, CELL_MASK, type Chunks } from './chunks.ts';
import { ROW_PREVIOUS, SHAPE_CODES, SHAPE_VERSION, SHAPE_WIDTH, shapeOf, shapeWord } from './layout.ts';
import { MemoryColumn, MemoryRows } from './memory-column.ts';

const BLOCK_ROWS = 1024;

interface RowStore {
  readonly chunks: Chunks;
  readonly fields: readonly StoredField[];
  readonly versions: VersionTable;
}

/** The rows inside `range`, of the `length` rows that end at `newest`. */
export function gatherBlocks(store: RowStore, newest: number, length: number, range: TimeRange): BlockList {
  let rows = newIndexes(length);
  let times = newWide(length);
  const { integers, words } = store.chunks;
  for (let i = length - 1, row = newest; i >= 0; i--) {
    rows[i] = row;
    times[i] = integers[row >>> CELL_BITS][row & CELL_MASK];
    row = words[row >>> CELL_BITS][2 * (row & CELL_MASK) + ROW_PREVIOUS];
  }
  const order = sortByTime(times);
  if (order !== undefined) {
    rows = pickRows(rows, order);
    times = pickWide(times, order);
  }
  const starts = cutBlocks(times, range);
  return {
    length: starts.length - 1,
    firstTime: (index) => times[starts[index]],
    lastTime: (index) => times[starts[index + 1] - 1],
    block: (index) => {
      const [from, to] = [starts[index], starts[index + 1]];
      if (to - from === length) return new MemoryBlock(store, rows, times);
      return new MemoryBlock(store, rows.subarray(from, to), times.subarray(from, to));
    },
  };
}

/** Where each block starts, and the last ends. Rows of one time stay together. */
function cutBlocks(times: BigInt64Array, range: TimeRange): number[] {
  let at = times[0] >= range.start ? 0 : searchTime(times, range.start);
  const end = times[times.length - 1] < range.end ? times.length : searchTime(times, range.end, at);
  const starts = [at];
  while (at < end) {
    at = Math.min(at + BLOCK_ROWS, end);
    if (at < end) at = searchTime(times, times[at - 1] + 1n, at, end);
    starts.push(at);
  }
  return starts;
}

function toIndexes(numbers: readonly number[]): Int32Array {
  const indexes = newIndexes(numbers.length);
  indexes.set(numbers);
  return indexes;
}

function pickRows(rows: Int32Array, picks: Int32Array | undefined): Int32Array {
  if (picks === undefined) return rows;
  const picked = newIndexes(picks.length);
  for (let i = 0; i < picks.length; i++) picked[i] = rows[picks[i]];
  return picked;
}

class MemoryBlock extends ColumnList implements SourceBlock {
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;

  /** `rows` are in time order, and rows of one time in arrival order. */
  constructor(
    private readonly store: RowStore,
    private readonly rows: Int32Array,
    private readonly times: BigInt64Array,
  ) {
    super();
    this.firstTime = times[0];
    this.lastTime = times[times.length - 1];
    if (this.isUniform()) this.addUniformColumns();
    else this.addMixedColumns();
  }

  /** Whether all rows have the same fields in the same cells. */
  private isUniform(): boolean {
    const { chunks } = this.store;
    const first = shapeOf(chunks, this.rows[0]);
    const expected = chunks.words[first >>> CELL_BITS];
    const expectedAt = 2 * (first & CELL_MASK);
    const end = SHAPE_CODES + expected[expectedAt + SHAPE_WIDTH];
    for (let i = 1, previous = first; i < this.rows.length; i++) {
      const shape = shapeOf(chunks, this.rows[i]);
      if (shape === previous) continue;
      const words = chunks.words[shape >>> CELL_BITS];
      const at = 2 * (shape & CELL_MASK);
      for (let word = SHAPE_WIDTH; word < end; word++)
        if (words[at + word] !== expected[expectedAt + word]) return false;
      previous = shape;
    }
    return true;
  }

  private addUniformColumns(): void {
    const { chunks, fields } = this.store;
    const shape = shapeOf(chunks, this.rows[0]);
    const rows = this.rowsAt(this.winners(this.rows, this.times));
    for (let position = 0; position < shapeWord(chunks, shape, SHAPE_WIDTH); position++) {
      const code = shapeWord(chunks, shape, SHAPE_CODES + position);
      const field = fields[code >>> 1];
      this.add(field, new MemoryColumn(chunks, field, rows, position * 2 + (code & 1)));
    }
  }

  private addMixedColumns(): void {
    const shared = new Map<number, MemoryRows[]>();
    for (const [id, { indexes, slots }] of this.findCells()) {
      const all = toIndexes(indexes);
      const winners = this.winners(pickRows(this.rows, all), pickWide(this.times, all));
      const rows = share(shared, this.rowsAt(pickRows(all, winners)));
      const field = this.store.fields[id];
      this.add(field, new MemoryColumn(this.store.chunks, field, rows, pickRows(toIndexes(slots), winners)));
    }
  }

  /** For each field id, the rows that have it and its slot in each. */
  private findCells(): Map<number, { indexes: number[]; slots: number[] }> {
    const { chunks } = this.store;
    const cells = new Map<number, { indexes: number[]; slots: number[] }>();
    for (let index = 0; index < this.rows.length; index++) {
      const shape = shapeOf(chunks, this.rows[index]);
      const width = shapeWord(chunks, shape, SHAPE_WIDTH);
      for (let position = 0; position < width; position++) {
        const code = shapeWord(chunks, shape, SHAPE_CODES + position);
        let found = cells.get(code >>> 1);
        if (found === undefined) {
          found = { indexes: [], slots: [] };
          cells.set(code >>> 1, found);
        }
        found.indexes.push(index);
        found.slots.push(position * 2 + (code & 1));
      }
    }
    return cells;
  }

  /** Undefined if no row overwrites another. */
  private winners(rows: Int32Array, times: BigInt64Array): Int32Array | undefined {
    const { chunks, versions } = this.store;
    const ordinal = (index: number): number => shapeWord(chunks, shapeOf(chunks, rows[index]), SHAPE_VERSION);
    return orderByTime(times, (a, b) => compareOrdinals(versions, ordinal(a), versions, ordinal(b)) < 0);
  }

  private rowsAt(picks: Int32Array | undefined): MemoryRows {
    const times = picks === undefined ? this.times : pickWide(this.times, picks);
    return new MemoryRows(this.store.chunks, pickRows(this.rows, picks), times);
  }
}

/** The first of the `known` that has the same rows, or else `rows`, which joins them. */
function share(known: Map<number, MemoryRows[]>, rows: MemoryRows): MemoryRows {
  const hash = rows.pointers.reduce((mixed, pointer) => (Math.imul(mixed, 31) + pointer) | 0, 0);
  const candidates = known.get(hash) ?? [];
  const equal = candidates.find(
    ({ pointers }) => pointers.length === rows.count && pointers.every((pointer, i) => pointer === rows.pointers[i]),
  );
  if (equal === undefined) known.set(hash, [...candidates, rows]);
  return equal ?? rows;
}
