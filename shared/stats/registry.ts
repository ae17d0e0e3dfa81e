export type StatisticTags = Readonly<Record<string, string>>;
export type StatisticValues = Readonly<Record<string, number>>;

export interface Statistic {
  readonly name: string;
  readonly tags: StatisticTags;
  readonly values: StatisticValues;
}

/** Where modules offer their counters. A module counts in a plain object of its own, which is read only on demand. */
export class StatsRegistry {
  private readonly sources = new Set<() => Iterable<Statistic>>();

  /** Offers one statistic. Returns the function that withdraws it. */
  register(name: string, tags: StatisticTags, read: () => StatisticValues): () => void {
    return this.registerMany(() => [{ name, tags, values: { ...read() } }]);
  }

  /** Offers a changing set of statistics, such as one for each shard. Returns the function that withdraws them. */
  registerMany(read: () => Iterable<Statistic>): () => void {
    this.sources.add(read);
    return () => void this.sources.delete(read);
  }

  snapshot(): Statistic[] {
    return [...this.sources].flatMap((read) => [...read()]);
  }
}
