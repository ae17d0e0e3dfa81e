import { type Bin, cheapest, type Placement } from './layout.ts';

/** How many of a node's shards are weighed for each move. */
const SAMPLE_SIZE = 8;
/** Multiples of it fall evenly between 0 and 1, so the shards that move come from all ages and policies alike. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

export type MoveFilter = (placement: Placement, from: Bin, to: Bin) => boolean;

/**
 * Moves replicas from the fullest node to the emptiest that can take one, until no move is left between nodes that
 * differ by two. Going from the extremes means that no node gives what it must later be given back.
 * It yields the number of items that it has looked at since it last yielded.
 */
export function* level(bins: readonly Bin[], placements: readonly Placement[], filter: MoveFilter): Generator<number> {
  const held = bins.map((): Placement[] => []);
  for (const placement of placements) for (const bin of placement.bins) held[bin.position].push(placement);
  let moves = 0;
  for (let movesBefore = -1; moves > movesBefore; ) {
    movesBefore = moves;
    const donors = new Set(bins);
    const isBlocked = bins.map(() => new Uint8Array(bins.length));
    for (let from = fullest(donors); from !== undefined; from = fullest(donors)) {
      const [shards, blocked] = [held[from.position], isBlocked[from.position]];
      const to = cheapest(bins, (bin) => (blocked[bin.position] ? Number.POSITIVE_INFINITY : bin.load));
      if (to === undefined || shards.length === 0 || from.load - to.load < 2) {
        donors.delete(from);
        continue;
      }
      const chosen = choose(shards, Math.floor(((moves * GOLDEN_RATIO) % 1) * shards.length), from, to, filter);
      if (chosen === undefined) {
        // With as many zones as copies no replica can leave its zone, and one look should settle that for all its nodes.
        const isZoneClosed = !shards.some((placement) => placement.allowsZone(from, to));
        for (const bin of isZoneClosed ? bins.filter(({ zone }) => zone === to.zone) : [to]) blocked[bin.position] = 1;
      } else {
        shards[chosen].remove(from);
        shards[chosen].add(to);
        held[to.position].push(shards[chosen]);
        shards[chosen] = shards[shards.length - 1];
        shards.pop();
        moves++;
      }
      yield chosen === undefined ? 2 * shards.length : bins.length;
    }
  }
}

function fullest(bins: Iterable<Bin>): Bin | undefined {
  return cheapest(bins, (bin) => -bin.load);
}

/** Of the first few shards from `start` on that may move, the one that does most to even out its policy and its group. */
function choose(
  shards: readonly Placement[],
  start: number,
  from: Bin,
  to: Bin,
  filter: MoveFilter,
): number | undefined {
  const sample: number[] = [];
  for (let step = 0; step < shards.length && sample.length < SAMPLE_SIZE; step++) {
    const index = (start + step) % shards.length;
    const placement = shards[index];
    if (placement.allowsZone(from, to) && !placement.bins.includes(to) && filter(placement, from, to))
      sample.push(index);
  }
  // Below zero where the move makes a tally more even, and above where it makes it less so.
  const harm = (tally: Uint32Array): number => Math.sign(tally[to.position] - tally[from.position] + 1);
  return cheapest(sample, (index) => shards[index].tallies.reduce((sum, tally) => sum + harm(tally), 0));
}
