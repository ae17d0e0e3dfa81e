import { withCapacity } from '../../../shared/bytes/view.ts';
import { CELL_BITS, CELL_MASK, Chunks, cellsFor } from '../memory/chunks.ts';
import { copyBytes, sameBytes } from './key-bytes.ts';

export const ABSENT = -1;

const HASH = 0;
const SCOPE = 1;
const POINTER = 2;
const LENGTH = 3;
const ENTRY_WORDS = 4;

const GOLDEN_RATIO = 0x9e3779b1;
const MOVES_PER_ADDITION = 16;

/** The strings of an `InternTable` on their way to another thread. */
export interface InternImage {
  readonly buffers: readonly ArrayBufferLike[];
  readonly entries: Int32Array;
}

/** Byte strings by id. */
export class InternedStrings {
  size: number;

  constructor(
    protected chunks: Chunks,
    protected entries: Int32Array,
  ) {
    this.size = entries.length / ENTRY_WORDS;
  }

  static fromImage(image: InternImage): InternedStrings {
    return new InternedStrings(Chunks.over(image.buffers), image.entries);
  }

  image(): InternImage {
    return { buffers: this.chunks.buffers, entries: this.entries.subarray(0, this.size * ENTRY_WORDS) };
  }

  /** Read-only. */
  bytes(id: number): Buffer {
    const pointer = this.entries[id * ENTRY_WORDS + POINTER];
    const start = 8 * (pointer & CELL_MASK);
    return this.chunks.bytes[pointer >>> CELL_BITS].subarray(start, start + this.entries[id * ENTRY_WORDS + LENGTH]);
  }

  lengthOf(id: number): number {
    return this.entries[id * ENTRY_WORDS + LENGTH];
  }

  /** The memory that holds the strings from `first` on, as far as they lie end to end, each padded to whole cells. */
  stretchFrom(first: number): { readonly bytes: Buffer; readonly count: number } {
    const { entries } = this;
    const start = entries[first * ENTRY_WORDS + POINTER];
    let end = start;
    let id = first;
    for (; id < this.size && entries[id * ENTRY_WORDS + POINTER] === end; id++) end += cellsFor(this.lengthOf(id));
    const offset = 8 * (start & CELL_MASK);
    const bytes = this.chunks.bytes[start >>> CELL_BITS].subarray(offset, offset + 8 * (end - start));
    return { bytes, count: id - first };
  }

  /** Shows a string to `visit` in place. */
  visit(id: number, visit: (bytes: DataView, start: number, end: number) => void): void {
    const pointer = this.entries[id * ENTRY_WORDS + POINTER];
    const start = 8 * (pointer & CELL_MASK);
    visit(this.chunks.views[pointer >>> CELL_BITS], start, start + this.entries[id * ENTRY_WORDS + LENGTH]);
  }

  text(id: number): string {
    const pointer = this.entries[id * ENTRY_WORDS + POINTER];
    const start = 8 * (pointer & CELL_MASK);
    const end = start + this.entries[id * ENTRY_WORDS + LENGTH];
    return this.chunks.bytes[pointer >>> CELL_BITS].toString('utf8', start, end);
  }
}

/**
 * Gives byte strings ids that count from zero, with no object for each. Equal strings in different scopes differ.
 * A string is `source[start, end)`, and `hash` is its `hashBytes`.
 */
export class InternTable extends InternedStrings {
  /**
   * Open addressing. A slot's low bits, as many as number the slots, hold an id plus one. The rest hold more of the
   * string's hash, so that a search passes over most other strings without a look at them.
   */
  private slots: Int32Array = new Int32Array(16);
  /** The slots before they last grew. Their ids move over a few at a time, so that no one addition takes long. */
  private outgrown: Int32Array | undefined;
  private unmoved = 0;
  /** Keeps the compiler from dropping the reads of `prefetch`. */
  protected prefetched = 0;

  constructor() {
    super(new Chunks(), new Int32Array());
  }

  get sizeBytes(): number {
    return this.chunks.sizeBytes + this.entries.byteLength + this.slots.byteLength;
  }

  /** All that `restore` needs. */
  arrays(): ArrayBufferView[] {
    while (this.outgrown !== undefined) this.moveSome();
    return [this.entries.subarray(0, this.size * ENTRY_WORDS), this.slots, ...this.chunks.bytes];
  }

  /** The table must be empty. */
  restore([entries, slots, ...chunks]: readonly ArrayBufferLike[]): void {
    this.entries = new Int32Array(entries);
    this.size = this.entries.length / ENTRY_WORDS;
    this.slots = new Int32Array(slots);
    this.chunks = Chunks.over(chunks);
  }

  scopeOf(id: number): number {
    return this.entries[id * ENTRY_WORDS + SCOPE];
  }

  /** Saves an empty table from growing until it holds `count` strings. */
  reserve(count: number): void {
    if (this.size > 0 || count * 2 <= this.slots.length) return;
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(count * 2)));
    this.entries = new Int32Array(count * ENTRY_WORDS);
  }

  /**
   * Brings the slots for some hashes into the processor's cache. A search waits for memory one slot at a time, whereas
   * these reads overlap.
   */
  prefetch(hashes: Uint32Array, from: number, to: number, scope: number): void {
    const { slots } = this;
    const outgrown = this.outgrown ?? slots;
    for (let i = from; i < to; i++) {
      this.prefetched ^= slots[slotOf(slots, hashes[i], scope)] ^ outgrown[slotOf(outgrown, hashes[i], scope)];
    }
  }

  find(source: DataView, start: number, end: number, hash: number, scope: number): number {
    const id = this.probe(this.slots, source, start, end, hash | 0, scope);
    if (id !== ABSENT || this.outgrown === undefined) return id;
    return this.probe(this.outgrown, source, start, end, hash | 0, scope);
  }

  /** The string must be absent. */
  add(source: DataView, start: number, end: number, hash: number, scope: number): number {
    const id = this.size++;
    const at = id * ENTRY_WORDS;
    this.entries = withCapacity(this.entries, at + ENTRY_WORDS);
    this.entries[at + HASH] = hash;
    this.entries[at + SCOPE] = scope;
    this.entries[at + POINTER] = this.store(source, start, end);
    this.entries[at + LENGTH] = end - start;
    if (this.size * 2 > this.slots.length) this.grow();
    else this.place(id);
    this.moveSome();
    return id;
  }

  equals(id: number, source: DataView, start: number, end: number): boolean {
    if (id >= this.size || this.entries[id * ENTRY_WORDS + LENGTH] !== end - start) return false;
    const pointer = this.entries[id * ENTRY_WORDS + POINTER];
    const stored = this.chunks.views[pointer >>> CELL_BITS];
    return sameBytes(stored, 8 * (pointer & CELL_MASK), source, start, end - start);
  }

  private store(source: DataView, start: number, end: number): number {
    const pointer = this.chunks.allocate(cellsFor(end - start));
    copyBytes(source, start, end - start, this.chunks.views[pointer >>> CELL_BITS], 8 * (pointer & CELL_MASK));
    return pointer;
  }

  private probe(slots: Int32Array, source: DataView, start: number, end: number, hash: number, scope: number): number {
    const mask = slots.length - 1;
    const mark = markOf(slots, hash, scope);
    for (let slot = slotOf(slots, hash, scope); slots[slot] !== 0; slot = (slot + 1) & mask) {
      if ((slots[slot] & ~mask) !== mark) continue;
      const id = (slots[slot] & mask) - 1;
      if (this.entries[id * ENTRY_WORDS + SCOPE] === scope && this.equals(id, source, start, end)) return id;
    }
    return ABSENT;
  }

  private place(id: number): void {
    const { slots, entries } = this;
    const hash = entries[id * ENTRY_WORDS + HASH];
    const scope = entries[id * ENTRY_WORDS + SCOPE];
    let slot = slotOf(slots, hash, scope);
    while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
    slots[slot] = markOf(slots, hash, scope) | (id + 1);
  }

  private grow(): void {
    this.outgrown = this.slots;
    this.unmoved = this.size;
    this.slots = new Int32Array(this.slots.length * 2);
  }

  /** Newest first, since the id that caused the growth is in neither table. */
  private moveSome(): void {
    for (let moves = 0; moves < MOVES_PER_ADDITION && this.unmoved > 0; moves++) this.place(--this.unmoved);
    if (this.unmoved === 0) this.outgrown = undefined;
  }
}

/** Uses the high bits of a product, since the keys of one shard agree in the low bits of their hashes. */
function slotOf(slots: Int32Array, hash: number, scope: number): number {
  return Math.imul((hash + scope) | 0, GOLDEN_RATIO) >>> (Math.clz32(slots.length) + 1);
}

/** The bits of that product which `slotOf` leaves out. */
function markOf(slots: Int32Array, hash: number, scope: number): number {
  return Math.imul((hash + scope) | 0, GOLDEN_RATIO) << (31 - Math.clz32(slots.length));
}
