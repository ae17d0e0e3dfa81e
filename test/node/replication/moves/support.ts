import { expect } from 'vitest';
import type { Consistency } from '../../../../node/replication/point-writer.ts';
import type { NodeId } from '../../../../shared/ids.ts';
import { allShards } from '../../../../shared/metadata/lookup.ts';
import type { Move, Shard } from '../../../../shared/metadata/state.ts';
import type { SimulatedCluster } from '../../../simulation/cluster.ts';
import type { SimulatedNode } from '../../../simulation/node.ts';

/** Nothing moves unless the test says so, and nothing is mended behind a move's back. */
export const BY_HAND = { rebalance: { enabled: false }, 'anti-entropy': { enabled: false } };

export function theShard({ state }: SimulatedCluster): Shard {
  return allShards(state)[0].shard;
}

export async function joinNode(cluster: SimulatedCluster): Promise<SimulatedNode> {
  const node = cluster.addNode();
  await cluster.until(`${node.name} to join`, () => node.service !== undefined);
  await cluster.clock.sleep(100);
  return node;
}

/** As the rebalancer would. */
export function beginMove(cluster: SimulatedCluster, from: NodeId, to: NodeId): Promise<void> {
  const { id: shard, owners } = theShard(cluster);
  const moves = [{ shard, owners, from, to, source: from, reason: 'balance' as const }];
  return cluster.propose({ kind: 'beginMoves', moves, startedAt: 0n });
}

/** Calls `act` in the very turn in which the node first learns of the phase, or of a surplus copy. */
export function atPhase(node: SimulatedNode, phase: Move['phase'] | 'dropping', act: () => void): Promise<void> {
  return new Promise((resolve) => {
    const unsubscribe = node.running.metadata.onChange((state) => {
      const { move, surplus } = allShards(state)[0].shard;
      if ((surplus === undefined ? move?.phase : 'dropping') !== phase) return;
      unsubscribe();
      act();
      resolve();
    });
  });
}

export function settled(cluster: SimulatedCluster): Promise<void> {
  return cluster.until('the move to end', () => {
    const { move, surplus } = theShard(cluster);
    return move === undefined && surplus === undefined;
  });
}

/** Writes points that are never overwritten, and checks that they are all counted. */
export class Counter {
  private seconds = 0;
  private written = 0;

  constructor(private readonly groups = 1) {}

  async write(node: SimulatedNode, points = 1, consistency: Consistency = 'one'): Promise<void> {
    const lines = Array.from({ length: points }, () => {
      const second = ++this.seconds;
      return `m,host=h${second % 7} a=${Math.sin(second)} ${(second % this.groups) * 3600 + Math.floor(second / 7)}`;
    });
    await node.write(lines.join('\n'), consistency);
    this.written += points;
  }

  async expectCount(node: SimulatedNode): Promise<void> {
    const { series, warnings } = await node.query('SELECT count(a) FROM m');
    expect({ count: series[0]?.values?.[0][1], warnings }, node.name).toEqual({ count: this.written, warnings: [] });
  }

  /** Writes and counts through the nodes in turn, until `work` is done. Any error or wrong count rejects. */
  async during(work: Promise<unknown>, nodes: readonly SimulatedNode[], consistency?: Consistency): Promise<void> {
    let isDone = false;
    const done = work.finally(() => {
      isDone = true;
    });
    const load = async (): Promise<void> => {
      for (let turn = 0; !isDone; turn++) {
        await this.write(nodes[turn % nodes.length], 3, consistency);
        await this.expectCount(nodes[(turn + 1) % nodes.length]);
      }
    };
    await Promise.all([done, load()]);
  }
}
