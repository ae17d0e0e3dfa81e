import { withCapacity } from '../../../shared/bytes/view.ts';

/** Blocks hold 1, 2, 4 … entries up to this many, so that a list of one and a list of a million both waste little. */
const LARGEST_BLOCK = 256;
const GROWING_ENTRIES = LARGEST_BLOCK - 1;

/**
 * Many append-only lists of ids in one array. A list is a chain of blocks, each starting with the position of the one
 * before it. Lists are named by small integers and need no creating.
 */
export class Postings {
  private pool: Uint32Array = new Uint32Array();
  private used = 0;
  /** For each list, its length and the position of its last block. */
  private lists: Uint32Array = new Uint32Array();

  get sizeBytes(): number {
    return this.pool.byteLength + this.lists.byteLength;
  }

  /** All that `restore` needs. */
  arrays(): ArrayBufferView[] {
    return [this.pool.subarray(0, this.used), this.lists];
  }

  restore([pool, lists]: readonly ArrayBufferLike[]): void {
    this.pool = new Uint32Array(pool);
    this.used = this.pool.length;
    this.lists = new Uint32Array(lists);
  }

  length(list: number): number {
    return 2 * list < this.lists.length ? this.lists[2 * list] : 0;
  }

  append(list: number, id: number): void {
    if (2 * list >= this.lists.length) this.lists = withCapacity(this.lists, 2 * list + 2);
    const index = this.lists[2 * list]++;
    const inBlock = indexInBlock(index);
    if (inBlock === 0) {
      const block = this.used;
      this.used += 1 + Math.min(index + 1, LARGEST_BLOCK);
      this.pool = withCapacity(this.pool, this.used);
      this.pool[block] = this.lists[2 * list + 1];
      this.lists[2 * list + 1] = block;
    }
    this.pool[this.lists[2 * list + 1] + 1 + inBlock] = id;
  }

  /** The lists, end to end. */
  read(lists: ArrayLike<number>): Uint32Array {
    let total = 0;
    for (let i = 0; i < lists.length; i++) total += this.length(lists[i]);
    const ids = new Uint32Array(total);
    for (let i = 0, at = 0; i < lists.length; at += this.length(lists[i++])) this.copy(lists[i], ids, at);
    return ids;
  }

  /** Tries the newest ids first. */
  some(list: number, test: (id: number) => boolean): boolean {
    let block = this.lists[2 * list + 1];
    for (let index = this.length(list) - 1; index >= 0; index--) {
      const inBlock = indexInBlock(index);
      if (test(this.pool[block + 1 + inBlock])) return true;
      if (inBlock === 0) block = this.pool[block];
    }
    return false;
  }

  private copy(list: number, into: Uint32Array, at: number): void {
    const { pool } = this;
    for (let end = this.length(list), block = this.lists[2 * list + 1]; end > 0; block = pool[block]) {
      const count = indexInBlock(end - 1) + 1;
      end -= count;
      for (let i = 0; i < count; i++) into[at + end + i] = pool[block + 1 + i];
    }
  }
}

function indexInBlock(index: number): number {
  if (index >= GROWING_ENTRIES) return (index - GROWING_ENTRIES) & (LARGEST_BLOCK - 1);
  return index + 1 - (1 << (31 - Math.clz32(index + 1)));
}
