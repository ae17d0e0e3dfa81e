import type { Batch } from '../../../shared/batch/batch.ts';
import { partitionBatch } from '../../../shared/batch/partition.ts';
import { asWords } from '../../../shared/bytes/view.ts';
import { groupRangeAt, writableGroupAt, writeRangeOf } from '../../../shared/metadata/lookup.ts';
import type { Policy, Shard, ShardGroup } from '../../../shared/metadata/state.ts';
import { containsTime, intersect, type TimeRange, type Timestamp } from '../../../shared/time/range.ts';

const LEFT_OUT = -1;

export interface ShardBatch {
  readonly shard: Shard;
  readonly batch: Batch;
}

export type Route =
  | { readonly kind: 'routed'; readonly parts: readonly ShardBatch[]; readonly isWhole: boolean }
  /** One time from each shard group that must be created first. */
  | { readonly kind: 'needsGroups'; readonly times: readonly Timestamp[] };

/** Splits a batch by shard, leaving out the rows outside `accepted`. If all go to one shard, nothing is copied. */
export function routeBatch(batch: Batch, policy: Policy, accepted: TimeRange): Route {
  const finder = new GroupFinder(policy, accepted);
  const { hashes } = batch.series;
  const partOfRow = batch.tables.map(({ times, series }) => {
    const parts = new Int32Array(times.length);
    const words = asWords(times);
    for (let row = 0; row < parts.length; row++) {
      // A time whose upper half lies strictly inside the last row's group needs no BigInt.
      const high = words[2 * row + 1];
      if (high <= finder.startHigh || high >= finder.endHigh) finder.moveTo(times[row]);
      if (finder.slots > 1) parts[row] = finder.firstPart + (hashes[series[row]] % finder.slots);
      else parts[row] = finder.slots === 0 ? LEFT_OUT : finder.firstPart;
    }
    return parts;
  });
  if (finder.missing.size > 0) return { kind: 'needsGroups', times: [...finder.missing.values()] };
  const parts = Array.from(partitionBatch(batch, partOfRow), ([part, rows]) => ({
    shard: finder.shards[part],
    batch: rows,
  }));
  return { kind: 'routed', parts, isWhole: !finder.hasLeftOut };
}

/** Follows the rows from group to group, and numbers the shards that it meets. */
class GroupFinder {
  /** The upper 32 bits of the ends of the current range. */
  startHigh = 0;
  endHigh = 0;
  /** The current group's place in `shards`. It has no slots where there is no group. */
  firstPart = 0;
  slots = 0;
  hasLeftOut = false;
  readonly shards: Shard[] = [];
  /** A time in each missing group, by the group's start. */
  readonly missing = new Map<Timestamp, Timestamp>();
  private range: TimeRange = { start: 0n, end: 0n };
  private readonly firstParts = new Map<ShardGroup, number>();

  constructor(
    private readonly policy: Policy,
    private readonly accepted: TimeRange,
  ) {}

  moveTo(time: Timestamp): void {
    if (containsTime(this.range, time)) return;
    if (!containsTime(this.accepted, time)) {
      this.hasLeftOut = true;
      this.enter({ start: time, end: time + 1n }, undefined);
      return;
    }
    const group = writableGroupAt(this.policy, time);
    const range = group === undefined ? groupRangeAt(this.policy, time) : writeRangeOf(group);
    if (group === undefined) this.missing.set(range.start, time);
    this.enter(intersect(range, this.accepted), group);
  }

  private enter(range: TimeRange, group: ShardGroup | undefined): void {
    this.range = range;
    this.startHigh = Number(range.start >> 32n);
    this.endHigh = Number(range.end >> 32n);
    this.slots = group?.slots ?? 0;
    if (group === undefined) return;
    this.firstPart = this.firstParts.get(group) ?? this.shards.push(...group.shards) - group.slots;
    this.firstParts.set(group, this.firstPart);
  }
}
