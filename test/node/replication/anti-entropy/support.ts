import type { CopyOptions } from '../../../../node/replication/anti-entropy/copy.ts';
import { Pair } from '../../../../node/replication/anti-entropy/pair.ts';
import type { Point } from '../../../../shared/batch/builder.ts';
import { encodeBatch } from '../../../../shared/batch/codec.ts';
import type { ShardId } from '../../../../shared/ids.ts';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import { ALL_SERIES } from '../../../../shared/series/filter.ts';
import { ALL_TIME } from '../../../../shared/time/range.ts';
import type { SimulatedCluster } from '../../../simulation/cluster.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';
import { batchOf } from '../../../support/points.ts';
import { blocksOf, point } from '../../storage/support.ts';
import { firstShard } from '../support.ts';

export const NEVER = new AbortController().signal;

/** Puts points in some nodes' stores, as a write would that left neither hint nor mark for the others. */
export async function plant(nodes: readonly SimulatedNode[], points: readonly Point[], micros = 1000): Promise<void> {
  const batch = batchOf(points, { micros, node: 1 });
  for (const node of nodes) await node.running.store.write(firstShard(node), batch, encodeBatch(batch), 'replica');
}

/** The parts that a repair is made of, so that a test can take one step of it. */
function partsOf({ running: { antiEntropy } }: SimulatedNode) {
  // biome-ignore lint/complexity/useLiteralKeys: they are private
  return { context: antiEntropy['context'], transfers: antiEntropy['transfers'] };
}

export async function areEqual(
  node: SimulatedNode,
  peer: SimulatedNode,
  shard: ShardId = firstShard(node),
): Promise<boolean> {
  return (await new Pair(partsOf(node).context, shard, peer.id, NEVER).compareSettled()).isEqual;
}

export async function exchange(node: SimulatedNode, peer: SimulatedNode): Promise<void> {
  const { context, transfers } = partsOf(node);
  const pair = new Pair(context, firstShard(node), peer.id, NEVER);
  await transfers.exchange(pair, await pair.compare(), 'both ways');
}

export function fetchFiles(node: SimulatedNode, source: SimulatedNode, options: CopyOptions): Promise<void> {
  return partsOf(node).transfers.copy(firstShard(node), source.id, options);
}

export function cell(host: string, seconds: number, v: number): Point {
  return point(`m,host=${host}`, seconds * 1e9, { v });
}

/** Values that do not compress, a millisecond apart, host by host. */
export function grid(hosts: number, times: number, measurement = 'grid'): Point[] {
  return Array.from({ length: hosts * times }, (_, index) =>
    point(`${measurement},host=${Math.floor(index / times)}`, (index % times) * 1e6, { v: Math.sin(index) }),
  );
}

/** How many values of `grid` the node's own store holds. */
export async function gridCount(node: SimulatedNode): Promise<number> {
  const reader = await node.running.store.reader(firstShard(node));
  let count = 0;
  for (const series of reader.series('grid', ALL_SERIES)) {
    for (const block of blocksOf(reader.blocks(series, { name: 'v', type: 'float' }, ALL_TIME, false)))
      count += block.count;
  }
  reader.close();
  return count;
}

/** Stops the node with all its data in files. A simulated stop ends in a power cut, which would bring logs back. */
export async function shelve(node: SimulatedNode): Promise<void> {
  for (const shard of node.running.store.table.shards.values()) await shard.flush();
  await node.disk.syncDirectory('/data/data/logs');
  await node.stop();
}

export function mark(node: SimulatedNode, observer = node): Promise<void> {
  const shards = [firstShard(observer)];
  return observer.running.metadata.propose({ kind: 'markForRepair', node: node.id, shards, reason: 'test' });
}

export function markCount(observer: SimulatedNode): number {
  return allShards(observer.running.metadata.state).flatMap(({ shard }) => shard.repairs).length;
}

export function untilUnmarked(cluster: SimulatedCluster, observer: SimulatedNode, limitMs = 20_000): Promise<void> {
  return cluster.until('the marks to clear', () => markCount(observer) === 0, limitMs);
}

export function total(cluster: SimulatedCluster, field: string): number {
  return cluster.nodes.reduce((sum, node) => sum + node.statistic('ae', field), 0);
}
