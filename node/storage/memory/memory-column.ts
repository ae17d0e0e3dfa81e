import type { Timestamp } from '../../../shared/time/range.ts';
import type { Values } from '../../../shared/values.ts';
import { wideAs } from '../codec/integers.ts';
import { newFloats, newWide } from '../codec/slab.ts';
import type { Rows, SourceColumn, StoredField } from '../merge/source.ts';
import { CELL_BITS, CELL_MASK, type Chunks } from './chunks.ts';
import { ROW_HEADER_CELLS, SHAPE_VERSION, SHAPE_WIDTH, shapeOf, shapeWord } from './layout.ts';

/** Cells of a row that are fetched together: two cache lines. */
const TILE_WIDTH = 16;

export class MemoryRows implements Rows {
  readonly count: number;
  readonly firstTime: Timestamp;
  readonly lastTime: Timestamp;
  private ordinals: Float64Array | undefined;
  private readonly tiles: Float64Array[] = [];

  constructor(
    private readonly chunks: Chunks,
    readonly pointers: Int32Array,
    private readonly ownTimes: BigInt64Array,
  ) {
    this.count = pointers.length;
    this.firstTime = ownTimes[0];
    this.lastTime = ownTimes[this.count - 1];
  }

  times(): BigInt64Array {
    return this.ownTimes;
  }

  versions(): Float64Array {
    if (this.ordinals !== undefined) return this.ordinals;
    const { chunks, pointers } = this;
    const ordinals = newFloats(this.count);
    for (let i = 0; i < pointers.length; i++)
      ordinals[i] = shapeWord(chunks, shapeOf(chunks, pointers[i]), SHAPE_VERSION);
    this.ordinals = ordinals;
    return ordinals;
  }

  /** The doubles at one position of rows that all have the same shape. Rows are far apart, so each is visited once. */
  doublesAt(position: number): Float64Array {
    const tile = Math.floor(position / TILE_WIDTH);
    this.tiles[tile] ??= this.transpose(tile * TILE_WIDTH);
    const start = (position % TILE_WIDTH) * this.count;
    if (this.tiles[tile].length === this.count) return this.tiles[tile];
    return this.tiles[tile].subarray(start, start + this.count);
  }

  private transpose(firstPosition: number): Float64Array {
    const { chunks, pointers, count } = this;
    const width = Math.min(TILE_WIDTH, shapeWord(chunks, shapeOf(chunks, pointers[0]), SHAPE_WIDTH) - firstPosition);
    const columns = newFloats(width * count);
    for (let i = 0; i < count; i++) {
      const floats = chunks.floats[pointers[i] >>> CELL_BITS];
      const start = (pointers[i] & CELL_MASK) + ROW_HEADER_CELLS + firstPosition;
      for (let cell = start, at = i; cell < start + width; cell++, at += count) columns[at] = floats[cell];
    }
    return columns;
  }
}

/** One field of some rows. A slot is the value's position in its row × 2, plus 1 if it is an int64. */
export class MemoryColumn implements SourceColumn {
  constructor(
    private readonly chunks: Chunks,
    private readonly field: StoredField,
    readonly rows: MemoryRows,
    private readonly slots: number | Int32Array,
  ) {}

  get sizeBytes(): number {
    return this.rows.count * 8;
  }

  summary(): undefined {
    return undefined;
  }

  values(): Values {
    if (this.field.type === 'string') return this.strings();
    const { slots } = this;
    const isWide = typeof slots === 'number' ? (slots & 1) === 1 : slots.some((slot) => (slot & 1) === 1);
    return isWide ? wideAs(this.field.type, this.wide()) : this.numbers();
  }

  private slot(index: number): number {
    return typeof this.slots === 'number' ? this.slots : this.slots[index];
  }

  private cell(index: number): number {
    return (this.rows.pointers[index] & CELL_MASK) + ROW_HEADER_CELLS + (this.slot(index) >>> 1);
  }

  private numbers(): Float64Array {
    if (typeof this.slots === 'number') return this.rows.doublesAt(this.slots >>> 1);
    const { pointers } = this.rows;
    const { floats } = this.chunks;
    const values = newFloats(pointers.length);
    for (let i = 0; i < pointers.length; i++) values[i] = floats[pointers[i] >>> CELL_BITS][this.cell(i)];
    return values;
  }

  private wide(): BigInt64Array {
    const { pointers } = this.rows;
    const values = newWide(pointers.length);
    const { floats, integers } = this.chunks;
    for (let i = 0; i < pointers.length; i++) {
      const chunk = pointers[i] >>> CELL_BITS;
      values[i] = (this.slot(i) & 1) === 0 ? BigInt(floats[chunk][this.cell(i)]) : integers[chunk][this.cell(i)];
    }
    return values;
  }

  private strings(): string[] {
    return Array.from(this.rows.pointers, (row, index) => {
      const words = this.chunks.words[row >>> CELL_BITS];
      const pointer = words[2 * this.cell(index)];
      const start = 8 * (pointer & CELL_MASK);
      return this.chunks.bytes[pointer >>> CELL_BITS].toString('utf8', start, start + words[2 * this.cell(index) + 1]);
    });
  }
}
