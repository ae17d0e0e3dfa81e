import type { Host } from '../../../../shared/host/host.ts';
import { isEmptyRange, type TimeRange } from '../../../../shared/time/range.ts';
import type { LocalShards } from '../../../replication/shard-router.ts';
import { compareGroupKeys, type Frame, type Frames, type Group, sizeOfRows, sliceRows } from '../frames/frame.ts';
import { Holding, type Meter } from '../meter.ts';
import { mergeStates } from '../operators/aggregate.ts';
import { windowAt } from '../windows.ts';
import { Catalog, MAX_OPEN_SETS } from './catalog.ts';
import { ParallelScan } from './parallel.ts';
import type { Fragment, FragmentChunk, FragmentFrame, ShardSet, StatesOutput } from './protocol.ts';
import { RowScan } from './rows.ts';
import { beyond } from './span.ts';
import { StateScan } from './states.ts';

/** Frames are gathered into chunks of at least this size, and split if they are far larger. */
const CHUNK_BYTES = 96 << 10;
const MAX_FRAME_BYTES = 4 << 20;

/** Runs a fragment over this node's shards. */
export async function* serveFragment(
  fragment: Fragment,
  shards: LocalShards,
  meter: Meter,
  host: Host,
): AsyncIterable<FragmentChunk> {
  if (fragment.condition !== undefined) meter.alwaysReadClock();
  const catalog = new Catalog(fragment, shards, meter);
  let frames: FragmentFrame[] = [];
  let bytes = 0;
  let pointsSent = 0;
  const takeChunk = (): FragmentChunk => {
    const chunk = { frames, points: meter.pointsRead - pointsSent, ...catalog.takeCounts() };
    [frames, bytes, pointsSent] = [[], 0, meter.pointsRead];
    return chunk;
  };
  const run = new FragmentRun(fragment, catalog, meter, host);
  for (const measurement of fragment.descending ? fragment.measurements.toReversed() : fragment.measurements) {
    for await (const frame of run.framesOf(measurement)) {
      for (const [part, partBytes] of split(frame)) {
        frames.push(part);
        bytes += partBytes;
        if (bytes >= CHUNK_BYTES) yield takeChunk();
      }
    }
  }
  yield takeChunk();
}

/** The frame's parts, with their sizes. Long strings or many columns could otherwise outgrow a message. */
function split(frame: FragmentFrame): [FragmentFrame, number][] {
  const { group, times, series, continues } = frame;
  const bytes = sizeOfRows(frame);
  if (bytes <= MAX_FRAME_BYTES || times.length === 1) return [[frame, bytes]];
  const middle = cutNearMiddle(times);
  const half = (from: number, to: number): FragmentFrame => ({
    group,
    ...sliceRows(frame, from, to),
    continues: to === times.length ? continues : times[to - 1] === times[to],
    series: series && {
      ...(from === 0 ? series : { reset: false, added: [] }),
      indexes: typeof series.indexes === 'number' ? series.indexes : series.indexes.subarray(from, to),
    },
  });
  return [...split(half(0, middle)), ...split(half(middle, times.length))];
}

/** Between two times, unless all rows have the same. */
function cutNearMiddle(times: BigInt64Array): number {
  const middle = times.length >> 1;
  const start = times.indexOf(times[middle]);
  const end = times.lastIndexOf(times[middle]) + 1;
  return start > 0 ? start : end < times.length ? end : middle;
}

class FragmentRun {
  private readonly scan: RowScan | StateScan;
  private readonly parallel: ParallelScan | undefined;

  constructor(
    private readonly fragment: Fragment,
    private readonly catalog: Catalog,
    private readonly meter: Meter,
    host: Host,
  ) {
    const { output } = fragment;
    this.scan =
      output.kind === 'rows'
        ? new RowScan(fragment, output, catalog, meter)
        : new StateScan(fragment, output.plan, catalog, meter);
    if (output.kind === 'states' && catalog.sets.length > 0)
      this.parallel = new ParallelScan(fragment, output.plan, catalog, meter, host);
  }

  framesOf(measurement: string): AsyncIterable<FragmentFrame> {
    const { output, dimensions } = this.fragment;
    const { sets } = this.catalog;
    const reopens = sets.length > MAX_OPEN_SETS && dimensions.length > 0;
    return reopens && output.kind === 'states' ? this.inLegs(measurement, output) : this.byGroup(measurement, sets);
  }

  private async *byGroup(measurement: string, sets: readonly ShardSet[]): AsyncIterable<FragmentFrame> {
    if (sets.length === 0) return;
    const groups = await this.catalog.enter(measurement, sets, this.fragment.descending);
    if (this.parallel?.isSuitable) return yield* this.parallel.frames(groups, sets);
    for (const group of groups) {
      const range = this.rangeOf(group);
      if (range !== undefined && !isEmptyRange(range)) yield* this.scan.frames(group, sets, range);
    }
  }

  /** States are small, so holding them is cheaper than opening every shard again for every group. */
  private async *inLegs(measurement: string, { plan }: StatesOutput): Frames {
    const holding = new Holding(this.meter);
    const legs: Frames[] = [];
    for (let at = 0; at < this.catalog.sets.length; at += MAX_OPEN_SETS) {
      const sets = this.catalog.sets.slice(at, at + MAX_OPEN_SETS);
      const frames: Frame[] = [];
      for await (const frame of this.byGroup(measurement, sets)) {
        holding.add(sizeOfRows(frame));
        frames.push(frame);
      }
      for (const set of sets) this.catalog.closeSet(set);
      legs.push(replay(frames));
    }
    yield* mergeStates(legs, plan, this.fragment.descending, this.meter);
    holding.clear();
  }

  /** What is left to read of a group; undefined if the query has all of it from another replica. */
  private rangeOf(group: Group): TimeRange | undefined {
    const { after, range, descending, output } = this.fragment;
    if (after === undefined) return range;
    const order = compareGroupKeys(group.key, after.groupKey, descending);
    if (order !== 0) return order > 0 ? range : undefined;
    const { time } = after;
    return beyond(
      range,
      output.kind === 'rows' ? { start: time, end: time + 1n } : windowAt(output.plan.interval, time),
      descending,
    );
  }
}

async function* replay(frames: readonly Frame[]): Frames {
  yield* frames;
}
