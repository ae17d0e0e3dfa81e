import type { Clock } from '../host/clock.ts';

export type StatisticTags = Readonly<Record<string, string>>;
export type StatisticValues = Readonly<Record<string, number>>;

export interface Statistic {
  readonly name: string;
  readonly tags: StatisticTags;
  readonly values: StatisticValues;
}

/** Whether the statistics of this name are wanted. */
export type NameFilter = (name: string) => boolean;

/** May skip the work for statistics that are not wanted, and may be resumed in a later turn of the event loop. */
type Source = (isWanted: NameFilter) => Iterable<Statistic>;

/** A few milliseconds of work for any view. A node has five statistics for each shard. */
const STATISTICS_PER_TURN = 250;

/**
 * Where modules offer their counters. A module counts in a plain object of its own, which is read only on demand.
 * Statistics of one name and tags are read as one, so several modules may contribute to it.
 */
export class StatsRegistry {
  private readonly sources = new Set<Source>();
  private readonly spell = perTags((tags) => JSON.stringify(tags));

  /** Offers one statistic. Returns the function that withdraws it. */
  register(name: string, tags: StatisticTags, read: () => StatisticValues): () => void {
    return this.registerMany((isWanted) => (isWanted(name) ? [{ name, tags, values: { ...read() } }] : []));
  }

  /** Offers a changing set of statistics, such as one for each shard. Returns the function that withdraws them. */
  registerMany(read: Source): () => void {
    this.sources.add(read);
    return () => void this.sources.delete(read);
  }

  /** As of one instant. */
  snapshot(isWanted: NameFilter = () => true): Statistic[] {
    const reading = new Reading(this.spell);
    for (const statistic of this.read(isWanted)) reading.add(statistic);
    return reading.statistics;
  }

  /** As `snapshot`, but lets other work run in between, as a node with thousands of shards needs. */
  async collect(clock: Pick<Clock, 'yield'>, isWanted: NameFilter = () => true): Promise<Statistic[]> {
    const reading = new Reading(this.spell);
    await forEachInTurns(clock, this.read(isWanted), (statistic) => reading.add(statistic));
    return reading.statistics;
  }

  private *read(isWanted: NameFilter): Generator<Statistic> {
    for (const source of [...this.sources]) {
      if (!this.sources.has(source)) continue;
      for (const statistic of source(isWanted)) if (isWanted(statistic.name)) yield statistic;
    }
  }
}

/** Visits the statistics in order, and lets other work run now and then. */
export async function forEachInTurns(
  clock: Pick<Clock, 'yield'>,
  statistics: Iterable<Statistic>,
  visit: (statistic: Statistic) => void,
): Promise<void> {
  let visited = 0;
  for (const statistic of statistics) {
    visit(statistic);
    if (++visited % STATISTICS_PER_TURN === 0) await clock.yield();
  }
}

/** Remembers `format`'s results, since all the statistics of a shard share one object of tags for as long as it lives. */
export function perTags(format: (tags: StatisticTags) => string): (tags: StatisticTags) => string {
  const texts = new WeakMap<StatisticTags, string>();
  return (tags) => {
    const text = texts.get(tags) ?? format(tags);
    texts.set(tags, text);
    return text;
  };
}

class Reading {
  readonly statistics: Statistic[] = [];
  /** By name, and then by the spelling of the tags. */
  private readonly positions = new Map<string, Map<string, number>>();

  constructor(private readonly spell: (tags: StatisticTags) => string) {}

  add(statistic: Statistic): void {
    const ofName = this.positions.get(statistic.name) ?? new Map<string, number>();
    this.positions.set(statistic.name, ofName);
    const spelling = this.spell(statistic.tags);
    const position = ofName.get(spelling);
    if (position === undefined) ofName.set(spelling, this.statistics.push(statistic) - 1);
    else this.statistics[position] = merge(this.statistics[position], statistic);
  }
}

/** Fields that both have are summed. Quantiles cannot be, so the worse one stands. */
function merge(first: Statistic, second: Statistic): Statistic {
  const values = { ...first.values };
  for (const [field, value] of Object.entries(second.values)) {
    const other = values[field] ?? 0;
    values[field] = /P\d\dNs$/.test(field) ? Math.max(other, value) : other + value;
  }
  return { ...first, values };
}
