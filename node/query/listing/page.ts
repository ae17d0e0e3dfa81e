import type { PackedTuple } from './tuple.ts';

/** Small enough to sort in a few milliseconds. */
const RUN_LENGTH = 16_384;

/** Keeps the lowest `capacity` distinct tuples above `after`, of any number offered in any order. */
export class Page {
  private sorted: PackedTuple[] = [];
  private readonly run = new Set<PackedTuple>();

  constructor(
    private readonly after: PackedTuple | undefined,
    private readonly capacity: number,
  ) {}

  offer(tuple: PackedTuple): void {
    if ((this.after !== undefined && tuple <= this.after) || this.isBeyond(tuple)) return;
    if (this.run.add(tuple).size === RUN_LENGTH) this.settle();
  }

  /** False if no tuple that starts with these names could be kept. */
  admits(prefix: PackedTuple): boolean {
    const isPassed = this.after !== undefined && prefix < this.after && !this.after.startsWith(prefix);
    return !isPassed && !this.isBeyond(prefix);
  }

  /** In order. */
  tuples(): readonly PackedTuple[] {
    this.settle();
    return this.sorted;
  }

  private isBeyond(tuple: PackedTuple): boolean {
    return this.sorted.length === this.capacity && tuple >= this.sorted[this.capacity - 1];
  }

  private settle(): void {
    this.sorted = unionSorted(this.sorted, [...this.run].sort(), this.capacity);
    this.run.clear();
  }
}

/** The lowest `capacity` distinct tuples of two ascending lists. */
export function unionSorted(a: readonly PackedTuple[], b: readonly PackedTuple[], capacity: number): PackedTuple[] {
  const union: PackedTuple[] = [];
  let i = 0;
  let j = 0;
  while (union.length < capacity && (i < a.length || j < b.length)) {
    if (j === b.length || (i < a.length && a[i] < b[j])) union.push(a[i++]);
    else {
      if (a[i] === b[j]) i++;
      union.push(b[j++]);
    }
  }
  return union;
}
