/** Lets a bounded number of tasks run at once, in the order in which they came. */
export class Semaphore {
  private readonly waiting = new Set<() => void>();

  private free: number;

  constructor(private readonly capacity: number) {
    this.free = capacity;
  }

  get isIdle(): boolean {
    return this.free === this.capacity;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    try {
      return await task();
    } finally {
      const [next] = this.waiting;
      if (this.waiting.delete(next)) next();
      else this.free++;
    }
  }
}
