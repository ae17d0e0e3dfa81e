import { asWords } from '../../../../shared/bytes/view.ts';

/** How many rows a sort handles between chances to pause. */
export const ROWS_PER_STEP = 1 << 16;

/**
 * A stable merge sort of row indexes by time, in steps. It starts from the runs that are in order already, so rows laid
 * end to end from k series cost log k passes. The loops are here because V8 does not optimise one inside a generator.
 */
export class RunMerger {
  order: Int32Array;
  private spare: Int32Array | undefined;
  private readonly words: Int32Array;
  /** All ones when descending: flipping every bit of a time reverses the order. */
  private readonly flip: number;
  /** Where each run starts, and then where the last ends. */
  private bounds = [0];
  /** How far the current pass has got: the next place to fill, and the pair of runs and their next rows. */
  private at = 0;
  private run = 0;
  private left = 0;
  private right = 0;

  constructor(times: BigInt64Array, descending: boolean) {
    this.order = new Int32Array(times.length);
    this.words = asWords(times);
    this.flip = descending ? -1 : 0;
  }

  get runCount(): number {
    return this.bounds.length - 1;
  }

  /** Call it until it returns false, and then `merge` likewise. */
  findRuns(): boolean {
    const { order, words, flip, bounds } = this;
    const end = Math.min(order.length, this.at + ROWS_PER_STEP);
    for (let row = Math.max(1, this.at); row < end; row++) {
      order[row] = row;
      if (isEarlier(words, row, row - 1, flip)) bounds.push(row);
    }
    this.at = end < order.length ? end : 0;
    if (end === order.length) bounds.push(end);
    return end < order.length;
  }

  merge(): boolean {
    const stepEnd = Math.min(this.order.length, this.at + ROWS_PER_STEP);
    if (this.runCount < 2) return false;
    this.spare ??= new Int32Array(this.order.length);
    while (this.at < stepEnd) this.mergePair(this.spare, stepEnd);
    if (this.at === this.order.length) {
      this.bounds = this.bounds.filter((_, i, all) => i % 2 === 0 || i === all.length - 1);
      [this.order, this.spare, this.at, this.run] = [this.spare, this.order, 0, 0];
    }
    return this.runCount > 1;
  }

  private mergePair(target: Int32Array, stepEnd: number): void {
    const { order, words, flip, bounds, run } = this;
    const middle = bounds[run + 1];
    const end = run + 2 < bounds.length ? bounds[run + 2] : middle;
    let { at } = this;
    let left = at === bounds[run] ? at : this.left;
    let right = at === bounds[run] ? middle : this.right;
    for (const stop = Math.min(end, stepEnd); at < stop; at++) {
      const takesRight = left === middle || (right < end && isEarlier(words, order[right], order[left], flip));
      target[at] = takesRight ? order[right++] : order[left++];
    }
    this.at = at;
    this.left = left;
    this.right = right;
    if (at === end) this.run += 2;
  }
}

function isEarlier(words: Int32Array, a: number, b: number, flip: number): boolean {
  const highA = words[2 * a + 1] ^ flip;
  const highB = words[2 * b + 1] ^ flip;
  return highA < highB || (highA === highB && (words[2 * a] ^ flip) >>> 0 < (words[2 * b] ^ flip) >>> 0);
}
