/** The planner's scratch model: which node is to hold which shard. */
import type { NodeId } from '../../shared/ids.ts';
import { zoneOf } from '../../shared/metadata/reducer/placement.ts';
import type { Member, Shard } from '../../shared/metadata/state.ts';

/** A node that may be given replicas. */
export interface Bin {
  readonly id: NodeId;
  /** Its place among the bins, and so in each tally. */
  readonly position: number;
  /** The position of the first bin in its zone. */
  readonly zone: number;
  load: number;
}

export function binsOf(nodes: readonly Member[]): Bin[] {
  const zones = nodes.map(zoneOf);
  return nodes.map(({ id }, position) => ({ id, position, zone: zones.indexOf(zones[position]), load: 0 }));
}

/** How many replicas of one policy, or of one group, each bin holds. */
export type Tally = Uint32Array;

/** One shard's replicas, as planned so far. */
export class Placement {
  readonly bins: Bin[] = [];
  isRezoned = false;

  constructor(
    readonly shard: Shard,
    /** The owners that it has, or will have after the move under way. */
    readonly owners: readonly NodeId[],
    /** How many it should have, if there are enough nodes. */
    readonly copies: number,
    readonly tallies: readonly Tally[],
  ) {}

  get isChanged(): boolean {
    return this.bins.length !== this.owners.length || this.bins.some((bin) => !this.owners.includes(bin.id));
  }

  add(bin: Bin): void {
    this.bins.push(bin);
    this.count(bin, 1);
  }

  remove(bin: Bin): void {
    this.bins.splice(this.bins.indexOf(bin), 1);
    this.count(bin, -1);
  }

  /** How many of its replicas, that on `except` aside, are in the bin's zone. */
  crowding(bin: Bin, except?: Bin): number {
    let count = 0;
    for (const other of this.bins) if (other.zone === bin.zone && other !== except) count++;
    return count;
  }

  /** Whether its replica on `from` can go to the zone of `to`, and leave it spread over zones no worse. */
  allowsZone(from: Bin, to: Bin): boolean {
    return from.zone === to.zone || this.crowding(to, from) <= this.crowding(from, from);
  }

  private count(bin: Bin, change: number): void {
    bin.load += change;
    for (const tally of this.tallies) tally[bin.position] += change;
  }
}

/** The first of the items with the lowest cost. One whose cost is infinite is never chosen. */
export function cheapest<Item>(items: Iterable<Item>, costOf: (item: Item) => number): Item | undefined {
  let best: Item | undefined;
  let lowest = Number.POSITIVE_INFINITY;
  for (const item of items) {
    const cost = costOf(item);
    if (cost < lowest) {
      best = item;
      lowest = cost;
    }
  }
  return best;
}
