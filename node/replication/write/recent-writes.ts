import type { Batch } from '../../../shared/batch/batch.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { compareVersions, higherVersion, type Version } from '../../../shared/version.ts';

const MAX_WRITES = 1024;
const MAX_SERIES = 1 << 20;

/** Which points a write may have touched. Times are rounded to floats, which can only add overlaps. */
export interface Footprint {
  readonly shard: ShardId;
  readonly version: Version;
  readonly firstTime: number;
  readonly lastTime: number;
  readonly seriesHashes: Uint32Array;
}

export function footprintOf(shard: ShardId, batch: Batch): Footprint {
  let firstTime = Number.POSITIVE_INFINITY;
  let lastTime = Number.NEGATIVE_INFINITY;
  for (const table of batch.tables) {
    const words = asWords(table.times);
    for (let i = 0; i < words.length; i += 2) {
      const time = words[i + 1] * 2 ** 32 + (words[i] >>> 0);
      if (time < firstTime) firstTime = time;
      if (time > lastTime) lastTime = time;
    }
  }
  // A copy, since the hashes may be a view of the memory that holds the whole batch.
  return { shard, version: batch.versions[0], firstTime, lastTime, seriesHashes: batch.series.hashes.slice() };
}

/**
 * Lets an owner notice a write that would lose to an earlier one only because its sender's clock is behind.
 * Concurrent writes arrive out of version order all the time, so only those that may share a point count.
 */
export class RecentWrites {
  private readonly writes: Footprint[] = [];
  private seriesCount = 0;
  /** For each sender, its highest version that is no longer in `writes`, and so may have touched anything. */
  private readonly forgotten = new Map<NodeId, Version>();
  private highest: Version | undefined;
  /** The highest version that was stored without being recorded, by an earlier run or by a copy. */
  private unrecorded: Version | undefined;

  /** Says that any point may have been written under `version`. */
  assume(version: Version): void {
    this.unrecorded = higherVersion(this.unrecorded, version);
    this.highest = higherVersion(this.highest, version);
  }

  record(write: Footprint): void {
    this.highest = higherVersion(this.highest, write.version);
    this.writes.push(write);
    this.seriesCount += write.seriesHashes.length;
    while (this.writes.length > MAX_WRITES || this.seriesCount > MAX_SERIES)
      this.forget(this.writes.shift() as Footprint);
  }

  /**
   * The highest version above that of `write` that may hold one of its points. Its own sender's are left out: that
   * node stamped them later, so they do not come before it.
   */
  newerThan(write: Footprint): Version | undefined {
    const { version } = write;
    if (higherVersion(this.highest, version) === version) return undefined;
    let found = higherVersion(this.unrecorded, version);
    for (const [sender, other] of this.forgotten) if (sender !== version.node) found = higherVersion(other, found);

    let hashes: Set<number> | undefined;
    for (const other of this.writes) {
      if (other.shard !== write.shard || other.version.node === version.node) continue;
      if (other.lastTime < write.firstTime || other.firstTime > write.lastTime) continue;
      if (compareVersions(other.version, found) <= 0) continue;
      hashes ??= new Set(write.seriesHashes);
      if (sharesAny(hashes, other.seriesHashes)) found = other.version;
    }
    return found === version ? undefined : found;
  }

  private forget({ version, seriesHashes }: Footprint): void {
    this.seriesCount -= seriesHashes.length;
    this.forgotten.set(version.node, higherVersion(this.forgotten.get(version.node), version));
  }
}

function sharesAny(set: ReadonlySet<number>, hashes: Uint32Array): boolean {
  for (let i = 0; i < hashes.length; i++) if (set.has(hashes[i])) return true;
  return false;
}
