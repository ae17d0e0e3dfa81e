/** Decides how to go on from what two replicas' digests say. It is pure, and every step leads to smaller regions. */
import { areEqual, type Digest } from '../../storage/repair/digest.ts';
import { childrenOf, FANOUT, hullOf, POSITION_BITS, type Region, type Split } from '../../storage/repair/region.ts';

/** Sending this many values costs about as much as another level of digests. */
const LEAF_VALUES = 128;
/** A region is sent whole once one side lacks this share of it. */
const LEAF_SHARE = 1 / 4;
/** A value costs several times more in a batch than in a file, so from this share on, all the files are cheaper. */
const REBUILD_SHARE = 1 / 8;
/** Fewer missing values than this are sent as rows in a moment. */
const REBUILD_VALUES = 100_000;

export interface Difference {
  readonly region: Region;
  readonly own: Digest;
  readonly other: Digest;
}

export interface Step {
  /** To be looked into. */
  readonly splits: Split[];
  /** To be exchanged. */
  readonly leaves: Difference[];
}

/** An outage leaves a gap in time across all series, so the root is first split by time. */
export function firstStep(root: Difference): Step {
  return isLeaf(root) ? { splits: [], leaves: [root] } : { splits: [{ ...root.region, axis: 'time' }], leaves: [] };
}

/** `own` and `other` are the digests of the split's children. `seriesCount` is roughly that of the shard. */
export function nextStep(split: Split, own: readonly Digest[], other: readonly Digest[], seriesCount: number): Step {
  const differing = childrenOf(split)
    .map((region, index) => ({ region, own: own[index], other: other[index] }))
    .filter((child) => !areEqual(child.own, child.other));
  const leaves = differing.filter(isLeaf);
  const open = differing.filter((child) => !isLeaf(child)).map((child) => child.region);
  const isAllSeries = split.bits === 0 && split.axis === 'time';
  // Differences that are spread over time are found sooner by series, and each series is then searched only once.
  if (isAllSeries && open.length > FANOUT / 4) {
    const range = differing.map(({ region }) => region.range).reduce(hullOf);
    return { splits: [{ bits: 0, prefix: 0, range, axis: 'series' }], leaves: [] };
  }
  const splits = open.map((region): Split => {
    const hasManySeries = region.bits > 0 && region.bits < POSITION_BITS && seriesCount > 2 ** region.bits;
    return { ...region, axis: hasManySeries || isInstant(region) ? 'series' : 'time' };
  });
  return { splits, leaves };
}

/** Whether a copy should get the other's files rather than rows. `hasLostFiles` says that it was wiped or damaged. */
export function needsRebuild(copy: Digest, other: Digest, hasLostFiles: boolean): boolean {
  const missing = other.count - copy.count;
  if (missing <= 0 || missing < other.count * REBUILD_SHARE) return false;
  return hasLostFiles || copy.count === 0 || missing >= REBUILD_VALUES;
}

function isLeaf({ region, own, other }: Difference): boolean {
  const most = Math.max(own.count, other.count);
  if (most <= LEAF_VALUES || Math.abs(own.count - other.count) >= most * LEAF_SHARE) return true;
  return isInstant(region) && region.bits === POSITION_BITS;
}

function isInstant({ range }: Region): boolean {
  return range.end - range.start === 1n;
}
