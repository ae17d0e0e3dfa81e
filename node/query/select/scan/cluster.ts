import type { NodeId } from '../../../../shared/ids.ts';
import { findDatabase, findPolicy, groupsOverlapping } from '../../../../shared/metadata/lookup.ts';
import type { MetadataState, ShardGroup } from '../../../../shared/metadata/state.ts';
import { isEmptyRange, type TimeRange } from '../../../../shared/time/range.ts';
import type { MeasurementSource } from '../../../influxql/ast.ts';
import { QueryError } from '../../../influxql/errors.ts';
import type { ReadOptions, ShardStream } from '../../../replication/shard-router.ts';
import { type Frames, frameOf } from '../frames/frame.ts';
import type { Meter } from '../meter.ts';
import { mergeStates } from '../operators/aggregate.ts';
import { merge } from '../operators/merge.ts';
import { addScanned } from './catalog.ts';
import type { Fragment, FragmentChunk, Position, ShardSet } from './protocol.ts';
import type { SelectReads } from './reads.ts';
import { FrameReceiver } from './receive.ts';
import { addSchema, type MeasurementSchema, type Schema, selectSchemas } from './schema.ts';
import { boundTagSets, type Cost } from './surveys.ts';

/** What one node did for one scan. */
export interface NodeWork {
  shards: number;
  series: number;
  points: number;
  rows: number;
  readonly decoded: { blocks: number; values: number; bytes: number };
}

/** One read of storage that a query makes. */
export interface Scan {
  readonly fragment: Fragment;
  /** Of tag sets; both 0 for all. */
  readonly seriesLimit: number;
  readonly seriesOffset: number;
  readonly work: Map<NodeId, NodeWork>;
}

export function policyKey({ database, policy }: MeasurementSource): string {
  return `${database.length} ${database}${policy}`;
}

/** Scans need sets that do not overlap, so a truncated group is read as one with those that continue it. */
function shardSetsOf(groups: readonly ShardGroup[]): ShardSet[] {
  const sets: ShardSet[] = [];
  for (const { range, shards } of groups) {
    const ids = shards.map((shard) => shard.id);
    const last = sets.at(-1);
    if (last === undefined || last.range.end <= range.start) sets.push({ range, shards: ids });
    else {
      const end = range.end > last.range.end ? range.end : last.range.end;
      sets[sets.length - 1] = { range: { start: last.range.start, end }, shards: [...last.shards, ...ids] };
    }
  }
  return sets;
}

/** One query's view of the cluster's data. */
export class ClusterReader {
  /** For the result's `messages`. */
  readonly warnings = new Set<string>();

  constructor(
    private readonly reads: SelectReads,
    private readonly state: MetadataState,
    private readonly meter: Meter,
  ) {}

  shardSetsOf(source: MeasurementSource, range: TimeRange): ShardSet[] {
    const database = findDatabase(this.state, source.database);
    const policy = database && findPolicy(database, source.policy);
    if (policy === undefined) throw new QueryError(`retention policy not found: ${source.policy}`);
    const groups = isEmptyRange(range) ? [] : groupsOverlapping(policy, range);
    return shardSetsOf(groups);
  }

  async readSchema(sources: readonly MeasurementSource[], range: TimeRange): Promise<Schema> {
    const policies = new Map<string, Map<string, MeasurementSchema>>();
    for (const source of sources) {
      const key = policyKey(source);
      if (policies.has(key)) continue;
      const wanted = sources.filter((other) => policyKey(other) === key);
      const names = wanted.filter(({ pattern }) => pattern === undefined).map(({ name }) => name);
      const request = { names, patterns: wanted.flatMap(({ pattern }) => pattern ?? []), limits: this.meter.limits };
      const answers = await this.reads.schema.collect(this.options(this.shardSetsOf(source, range)), request);
      const schemas = new Map<string, MeasurementSchema>();
      for (const schema of answers.flat()) addSchema(schemas, schema);
      policies.set(key, schemas);
    }
    return { measurementsOf: (source) => selectSchemas(policies.get(policyKey(source)) ?? new Map(), source) };
  }

  async estimate(scan: Scan): Promise<Cost[]> {
    const fragment = await this.withSeriesLimit(scan);
    return this.reads.cost.collect(this.options(fragment.shardSets), fragment);
  }

  /** Merges the nodes' answers. When a replica is lost, all start again just after the last frame that was passed on. */
  async *read(scan: Scan, sortBytes: () => number): Frames {
    const fragment = { ...(await this.withSeriesLimit(scan)), sortBytes: sortBytes() };
    const { output, descending, columns } = fragment;
    const { meter } = this;
    let after: Position | undefined;
    const receive = (streams: readonly ShardStream<FragmentChunk>[]): Frames => {
      const seriesCounts = new Map<string, number>();
      const inputs = streams.map((stream) =>
        this.framesOf(stream, scan, new FrameReceiver(columns, streams.length > 1), seriesCounts),
      );
      return output.kind === 'states'
        ? mergeStates(inputs, output.plan, descending, meter)
        : merge(inputs, descending, columns.length);
    };
    yield* this.reads.fragment.stream(this.options(fragment.shardSets), async function* (open) {
      for await (const frame of receive(open({ ...fragment, after }))) {
        const { group, times } = frame;
        after = { groupKey: group.key, time: times[times.length - 1] };
        const hasKeys = output.kind === 'rows' && frame.columns.length > columns.length;
        yield hasKeys ? frameOf(group, { times, columns: frame.columns.slice(0, -1) }) : frame;
      }
    });
  }

  private async *framesOf(
    { node, shards, chunks }: ShardStream<FragmentChunk>,
    scan: Scan,
    receiver: FrameReceiver,
    seriesCounts: Map<string, number>,
  ): Frames {
    const work = scan.work.get(node) ?? {
      shards: 0,
      series: 0,
      points: 0,
      rows: 0,
      decoded: { blocks: 0, values: 0, bytes: 0 },
    };
    scan.work.set(node, work);
    work.shards = shards.length;
    for await (const { frames, points, series, decoded } of chunks) {
      this.meter.countPoints(points);
      work.points += points;
      addScanned(work.decoded, decoded, 1);
      for (const [place, count] of series) {
        const total = count + (seriesCounts.get(place) ?? 0);
        this.meter.check('max-select-series', total);
        seriesCounts.set(place, total);
        work.series += count;
      }
      for (const frame of frames) {
        if (this.meter.due(64 + frame.times.length * 8)) await this.meter.pause();
        work.rows += frame.times.length;
        const whole = receiver.receive(frame);
        if (whole !== undefined) yield whole;
      }
    }
  }

  private async withSeriesLimit({ fragment, seriesLimit, seriesOffset }: Scan): Promise<Fragment> {
    if (seriesLimit === 0 && seriesOffset === 0) return fragment;
    const { shardSets, measurements, filter, tagSetKeys, limits } = fragment;
    // As in InfluxDB, SOFFSET without SLIMIT selects nothing.
    const most = seriesOffset + seriesLimit;
    const request = { shardSets, measurements, filter, tagSetKeys, limits, most };
    const lists = await this.reads.tagSets.collect(this.options(shardSets), request);
    return { ...fragment, shardSets: boundTagSets(shardSets, lists, seriesOffset, most) };
  }

  private options(sets: readonly ShardSet[]): ReadOptions {
    const shards = sets.flatMap((set) => set.shards);
    return { shards, signal: this.meter.signal, warn: (text) => this.warnings.add(text) };
  }
}
