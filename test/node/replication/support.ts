import { test } from 'vitest';
import type { ShardId } from '../../../shared/ids.ts';
import { allShards } from '../../../shared/metadata/lookup.ts';
import { type ClusterShape, SimulatedCluster } from '../../simulation/cluster.ts';
import type { SimulatedNode } from '../../simulation/node.ts';
import { SeededRandom } from '../../support/seeded-random.ts';

/** Longer than it takes heartbeats to show that a node is down. */
export const DETECTION_MS = 4500;

/**
 * A test that plays out in virtual time on a cluster, by default of three nodes and three replicas. The first shard
 * group exists already.
 */
export function clusterTest(
  name: string,
  shape: Partial<ClusterShape>,
  play: (cluster: SimulatedCluster, ...nodes: SimulatedNode[]) => Promise<void>,
): void {
  test(name, async () => {
    const whole = { nodes: 3, coordinators: 1, replicas: 3, settings: {}, ...shape };
    const cluster = new SimulatedCluster(whole, new SeededRandom(1));
    const run = async (): Promise<void> => {
      await cluster.start();
      await cluster.nodes[0].write('first v=1 0', 'all');
      await play(cluster, ...cluster.nodes);
    };
    await cluster.clock.run(run()).finally(() => {
      if (process.env.TEST_LOG) process.stderr.write(`${cluster.transcript.join('\n')}\n`);
    });
  });
}

export function firstShard(node: SimulatedNode): ShardId {
  return allShards(node.running.metadata.state)[0].shard.id;
}

/** What the node's own store holds of `m`, as `seconds=value`. */
export async function held(node: SimulatedNode): Promise<string[]> {
  const shards = await Promise.all(node.running.store.shards().map((shard) => node.stored(shard)));
  return shards.flatMap((contents) => Array.from(contents, ([key, value]) => `${key.split(' ')[1]}=${value}`));
}

/** The reasons of the marks that `observer` sees in metadata for `node`. */
export function marksOf(observer: SimulatedNode, node: number): string[] {
  const marks = allShards(observer.running.metadata.state).flatMap(({ shard }) => shard.repairs);
  return marks.filter((mark) => mark.node === node).map((mark) => mark.reason);
}

/** How much virtual time `work` takes. */
export async function durationOf({ clock }: SimulatedCluster, work: Promise<unknown>): Promise<number> {
  const startMs = clock.monotonicMs();
  await work;
  return clock.monotonicMs() - startMs;
}

/** Kills the node, and waits until the others know. */
export async function takeDown(cluster: SimulatedCluster, ...nodes: SimulatedNode[]): Promise<void> {
  for (const node of nodes) node.crash();
  await cluster.clock.sleep(DETECTION_MS);
}

export function bringUp(cluster: SimulatedCluster, node: SimulatedNode): Promise<void> {
  node.start();
  return cluster.until(`${node.name} to start`, () => node.service !== undefined);
}

/** Fails the node's writes to files whose path matches. */
export function failWrites(node: SimulatedNode, paths: RegExp, code = 'EIO'): void {
  node.diskFault = (operation, path) => {
    if (operation === 'write' && paths.test(path)) throw Object.assign(new Error(code), { code });
  };
}
