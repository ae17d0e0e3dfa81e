import type { NodeId } from '../../../../shared/ids.ts';
import { compareText } from '../../../../shared/series/text.ts';
import type { LocalShards } from '../../../replication/shard-router.ts';
import type { BlockCursor, SeriesId } from '../../../storage/reader.ts';
import { sortInSteps } from '../frames/order.ts';
import type { Meter } from '../meter.ts';
import { Catalog, tagSetKey } from './catalog.ts';
import type { Fragment, SeriesSelection, ShardSet } from './protocol.ts';

// Questions about a scan that are answered from the indexes, without decoding any points.

export interface TagSetRequest extends Omit<SeriesSelection, 'dimensions'> {
  readonly most: number;
}

/** The first tag sets of a measurement in one shard. */
export interface TagSetList {
  readonly shardSet: number;
  readonly measurement: string;
  readonly keys: readonly string[];
}

export async function* serveTagSets(
  request: TagSetRequest,
  shards: LocalShards,
  meter: Meter,
): AsyncIterable<TagSetList> {
  const here = new Set(shards.ids);
  for (const [shardSet, set] of request.shardSets.entries()) {
    for (const shard of set.shards.filter((id) => here.has(id))) {
      const reader = await shards.open(shard);
      if (reader === undefined) continue;
      for (const measurement of request.measurements) {
        const keys = new Set<string>();
        for (const id of reader.series(measurement, request.filter)) {
          keys.add(tagSetKey(reader.tags(id as SeriesId), request.tagSetKeys));
          if (meter.due(200)) await meter.pause();
        }
        const sorted = await meter.run(sortInSteps([...keys], compareText));
        if (sorted.length > 0) yield { shardSet, measurement, keys: sorted.slice(0, request.most) };
      }
      reader.close();
    }
  }
}

/** As in InfluxDB, SLIMIT and SOFFSET count the tag sets of each measurement in each shard group. */
export function boundTagSets(
  sets: readonly ShardSet[],
  lists: readonly TagSetList[],
  offset: number,
  most: number,
): ShardSet[] {
  const found = sets.map(() => new Map<string, Set<string>>());
  for (const { shardSet, measurement, keys } of lists) {
    found[shardSet].set(measurement, new Set([...(found[shardSet].get(measurement) ?? []), ...keys]));
  }
  return sets.map((set, i) => {
    const tagSets = new Map<string, [string, string]>();
    for (const [measurement, keys] of found[i]) {
      const chosen = [...keys].sort(compareText).slice(offset, most);
      if (chosen.length > 0) tagSets.set(measurement, [chosen[0], chosen[chosen.length - 1]]);
    }
    return { ...set, tagSets };
  });
}

/** What a node would read for a fragment, if no limit stopped it early. */
export interface Cost {
  readonly node: NodeId;
  shards: number;
  series: number;
  blocks: number;
  values: number;
}

export async function* serveCost(fragment: Fragment, shards: LocalShards, meter: Meter): AsyncIterable<Cost> {
  const catalog = new Catalog(fragment, shards, meter);
  const cost = { node: shards.node, shards: shards.ids.length, series: 0, blocks: 0, values: 0 };
  for (const set of catalog.sets) {
    for (const measurement of fragment.measurements) {
      for (const group of await catalog.enter(measurement, [set], false)) {
        for (const series of await catalog.seriesOf(group, set)) {
          cost.series++;
          for (const column of fragment.columns) countBlocks(series.blocks(column, fragment.range, false), cost);
          if (meter.due()) await meter.pause();
        }
      }
    }
    catalog.closeSet(set);
  }
  yield cost;
}

function countBlocks(cursor: BlockCursor | undefined, cost: Cost): void {
  for (let block = cursor?.next(); block !== undefined; block = cursor?.next()) {
    cost.blocks++;
    cost.values += block.count;
  }
}
