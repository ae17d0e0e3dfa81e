import type { ShardId } from '../../../../shared/ids.ts';
import { type Tag, tagValuesIn } from '../../../../shared/series/key.ts';
import { compareText } from '../../../../shared/series/text.ts';
import type { LocalShards } from '../../../replication/shard-router.ts';
import type { SeriesId, ShardReader } from '../../../storage/reader.ts';
import { compareGroupKeys, type Group, groupOf } from '../frames/frame.ts';
import { sortInSteps } from '../frames/order.ts';
import { Holding, type Meter } from '../meter.ts';
import type { FragmentChunk, SeriesSelection, ShardSet } from './protocol.ts';
import { Series, Table } from './series.ts';

/** How many shard groups one scan keeps open. */
export const MAX_OPEN_SETS = 32;

const BYTES_PER_GROUP = 256;

/** The series of one shard that belong to each group, by its key. */
type Membership = Map<string, number[] | Uint32Array>;

interface OpenShard {
  readonly id: ShardId;
  readonly reader: ShardReader;
  table?: Table;
}

/** What SLIMIT sorts by. It is not the order of results: InfluxDB lists the keys that a series has, then their values. */
export function tagSetKey(tags: readonly Tag[], dimensions: readonly string[]): string {
  const chosen = tags.filter((tag) => dimensions.includes(tag.key));
  return [...chosen.map((tag) => tag.key), ...chosen.map((tag) => tag.value)].join('|');
}

/** Finds the series of a selection in this node's shards, one measurement at a time, opening shards as it must. */
export class Catalog {
  /** The shard groups that have shards here, each cut down to those. */
  readonly sets: readonly ShardSet[];
  private readonly open = new Map<ShardSet, OpenShard[]>();
  private readonly memberships = new Map<ShardId, Membership>();
  /** The numbering of its series that each shard had when they were listed. */
  private readonly numberings = new Map<ShardId, number>();
  private readonly groups = new Map<string, Group>();
  private readonly holding: Holding;
  private readonly closedTotals = { blocks: 0, values: 0, bytes: 0 };
  private reportedTotals = { blocks: 0, values: 0, bytes: 0 };
  private seriesCounts: [string, number][] = [];
  private measurement = '';

  constructor(
    private readonly selection: SeriesSelection,
    private readonly shards: LocalShards,
    private readonly meter: Meter,
  ) {
    const here = new Set(shards.ids);
    this.sets = selection.shardSets
      .map((set) => ({ ...set, shards: set.shards.filter((shard) => here.has(shard)) }))
      .filter((set) => set.shards.length > 0);
    this.holding = new Holding(meter);
  }

  /** Moves on to a measurement, or to other shard groups, and lists the groups that they may have points of. */
  async enter(measurement: string, sets: readonly ShardSet[], descending: boolean): Promise<Group[]> {
    this.measurement = measurement;
    this.memberships.clear();
    this.groups.clear();
    this.holding.clear();
    if (this.selection.dimensions.length === 0) return [groupOf(measurement, [])];
    for (const set of sets) await this.list(set, await this.openSet(set));
    return this.meter.run(sortInSteps([...this.groups.values()], (a, b) => compareGroupKeys(a.key, b.key, descending)));
  }

  /** They can be read until the next call. */
  async seriesOf(group: Group, set: ShardSet): Promise<Series[]> {
    if (set.shards.every((shard) => this.memberships.get(shard)?.has(group.key) === false)) return [];
    const shards = this.open.get(set) ?? (await this.openSet(set));
    const isListed =
      this.memberships.has(set.shards[0]) &&
      shards.every(({ id, reader }) => this.numberings.get(id) === reader.numbering);
    if (!isListed) await this.list(set, shards);
    const series: Series[] = [];
    for (const shard of shards) {
      if (shard.table?.measurement !== this.measurement) shard.table = new Table(shard.reader, this.measurement);
      for (const id of this.memberships.get(shard.id)?.get(group.key) ?? [])
        series.push(new Series(shard.table, id as SeriesId));
    }
    return series;
  }

  /** So far, and in all. */
  get valuesDecoded(): number {
    return this.totals().values;
  }

  /** Counts what another thread has decoded. */
  countDecoded(decoded: ShardReader['scanned']): void {
    addScanned(this.closedTotals, decoded, 1);
  }

  /** What has been found and decoded since the last call. */
  takeCounts(): Pick<FragmentChunk, 'series' | 'decoded'> {
    const totals = this.totals();
    const decoded = { ...totals };
    addScanned(decoded, this.reportedTotals, -1);
    const series = this.seriesCounts;
    this.reportedTotals = totals;
    this.seriesCounts = [];
    return { series, decoded };
  }

  private totals(): { blocks: number; values: number; bytes: number } {
    const totals = { ...this.closedTotals };
    for (const shards of this.open.values()) for (const { reader } of shards) addScanned(totals, reader.scanned, 1);
    return totals;
  }

  private async openSet(set: ShardSet): Promise<OpenShard[]> {
    const known = this.open.get(set);
    if (known !== undefined) return known;
    // Each group passes through the sets in the same order, so the one opened last is the one needed last.
    if (this.open.size === MAX_OPEN_SETS) this.closeSet([...this.open.keys()][MAX_OPEN_SETS - 1]);
    const readers = await Promise.all(set.shards.map((id) => this.shards.open(id)));
    const shards = readers.flatMap((reader, i) => (reader === undefined ? [] : [{ id: set.shards[i], reader }]));
    this.open.set(set, shards);
    return shards;
  }

  closeSet(set: ShardSet): void {
    for (const { reader } of this.open.get(set) ?? []) {
      addScanned(this.closedTotals, reader.scanned, 1);
      reader.close();
    }
    this.open.delete(set);
  }

  private async list(set: ShardSet, shards: readonly OpenShard[]): Promise<void> {
    const isFirstTime = !this.memberships.has(set.shards[0]);
    for (const shard of set.shards) this.memberships.set(shard, new Map());
    for (const { id, reader } of shards) this.numberings.set(id, reader.numbering);
    const bounds = set.tagSets?.get(this.measurement);
    if (set.tagSets !== undefined && bounds === undefined) return;
    let count = 0;
    for (const { id, reader } of shards) {
      const ids = reader.series(this.measurement, this.selection.filter);
      const ungrouped = this.selection.dimensions.length === 0;
      const membership = ungrouped ? new Map([[this.measurement, ids]]) : await this.divide(reader, ids, bounds);
      this.memberships.set(id, membership);
      if (isFirstTime) this.holding.add(8 * ids.length + 64 * membership.size);
      for (const members of membership.values()) count += members.length;
      this.meter.check('max-select-series', count);
      if (this.meter.due()) await this.meter.pause();
    }
    if (isFirstTime && count > 0) this.seriesCounts.push([`${set.range.start} ${this.measurement}`, count]);
  }

  private async divide(
    reader: ShardReader,
    ids: Uint32Array,
    bounds: readonly [string, string] | undefined,
  ): Promise<Membership> {
    const { dimensions, tagSetKeys } = this.selection;
    const membership = new Map<string, number[]>();
    for (const id of ids) {
      if (this.meter.due(200)) await this.meter.pause();
      if (bounds !== undefined && !isWithin(tagSetKey(reader.tags(id as SeriesId), tagSetKeys), bounds)) continue;
      const group = groupOf(this.measurement, tagValuesIn(reader.seriesKey(id as SeriesId), dimensions));
      const members = membership.get(group.key);
      if (members !== undefined) members.push(id);
      else membership.set(this.intern(group).key, [id]);
    }
    return membership;
  }

  private intern(group: Group): Group {
    const known = this.groups.get(group.key);
    if (known !== undefined) return known;
    this.holding.add(BYTES_PER_GROUP);
    this.groups.set(group.key, group);
    return group;
  }
}

function isWithin(key: string, [first, last]: readonly [string, string]): boolean {
  return compareText(first, key) <= 0 && compareText(key, last) <= 0;
}

export function addScanned(
  totals: { blocks: number; values: number; bytes: number },
  more: ShardReader['scanned'],
  sign: 1 | -1,
): void {
  totals.blocks += sign * more.blocks;
  totals.values += sign * more.values;
  totals.bytes += sign * more.bytes;
}
