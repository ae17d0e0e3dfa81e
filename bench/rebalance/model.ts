/** Clusters that exist only as metadata, for trying the planner on. */
import { type Plan, planMoves } from '../../coordinator/rebalance/planner.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import type { Command } from '../../shared/metadata/commands.ts';
import { allPolicies, allShards, findOutcome } from '../../shared/metadata/lookup.ts';
import { eligibleNodes } from '../../shared/metadata/moves.ts';
import { mapShards } from '../../shared/metadata/reducer/edit.ts';
import { placeShards, zoneOf } from '../../shared/metadata/reducer/placement.ts';
import { reduce } from '../../shared/metadata/reducer/reduce.ts';
import { EMPTY_STATE, type MetadataState } from '../../shared/metadata/state.ts';

const DATABASE = 'db';

export class ModelCluster {
  state: MetadataState = EMPTY_STATE;

  /** One node for each zone given. An empty name is no zone. */
  constructor(zones: readonly string[], replication: number) {
    this.join(zones);
    this.apply({ kind: 'createDatabase', name: DATABASE, policy: { replication } });
  }

  /** Throws if the command is refused. */
  apply(command: Command): void {
    const id = String(this.state.index);
    this.state = reduce(this.state, [{ id, command }]);
    const error = findOutcome(this.state, id)?.error;
    if (error !== undefined) throw new Error(error);
  }

  join(zones: readonly string[]): void {
    for (const zone of zones) {
      const name = `node-${this.state.lastIds.member + 1}`;
      const labels = zone === '' ? [] : [{ key: 'zone', value: zone }];
      this.apply({
        kind: 'register',
        role: 'node',
        identity: name,
        profile: { name, httpAddress: name, version: '', labels },
      });
    }
  }

  /** Adds groups that have at least `count` shards between them. */
  addShards(count: number): void {
    const [{ policy }] = allPolicies(this.state);
    const groups = Math.ceil(count / placeShards(eligibleNodes(this.state), policy.replication, 0).length);
    const start = policy.groups.at(-1)?.range.end ?? 0n;
    const times = Array.from({ length: groups }, (_, group) => start + BigInt(group) * policy.shardDurationNs);
    this.apply({ kind: 'createShardGroups', policy: policy.id, times });
  }

  setReplication(replication: number): void {
    this.apply({
      kind: 'alterPolicy',
      database: DATABASE,
      name: 'autogen',
      settings: { replication },
      makeDefault: false,
    });
  }

  plan(rest: () => Promise<void> = async () => undefined): Promise<Plan> {
    return planMoves(this.state, rest);
  }

  /** Changes the owners as the moves would, all at once. Throws if one of them could not be made. */
  carryOut({ moves }: Plan): void {
    const owners = new Map<ShardId, readonly NodeId[]>(
      allShards(this.state).map(({ shard }) => [shard.id, shard.owners]),
    );
    for (const { shard, from, to, owners: expected } of moves) {
      const before = owners.get(shard) ?? [];
      const isPossible = (from === undefined || before.includes(from)) && (to === undefined || !before.includes(to));
      if (!isPossible || before.join() !== expected.join())
        throw new Error(`shard ${shard} cannot go from ${from} to ${to}`);
      owners.set(shard, [...before.filter((node) => node !== from), ...(to === undefined ? [] : [to])]);
    }
    this.state = mapShards(this.state, (shard) => ({ ...shard, owners: owners.get(shard.id) ?? [] }));
  }

  /** How many replicas each node owns. */
  loads(): Map<NodeId, number> {
    const loads = new Map(this.state.nodes.map(({ id }) => [id, 0]));
    for (const { shard } of allShards(this.state))
      for (const node of shard.owners) loads.set(node, (loads.get(node) ?? 0) + 1);
    return loads;
  }

  /** The most by which two nodes that may hold replicas differ: of all, or of those that share a zone. */
  spread(among: 'all' | 'zone'): number {
    const loads = this.loads();
    const groups = new Map<unknown, number[]>();
    for (const node of eligibleNodes(this.state)) {
      const key = among === 'zone' ? zoneOf(node) : among;
      groups.set(key, [...(groups.get(key) ?? []), loads.get(node.id) ?? 0]);
    }
    return Math.max(...Array.from(groups.values(), (group) => Math.max(...group) - Math.min(...group)));
  }

  /** How many shards are in fewer zones than they could be. */
  crowdedShards(): number {
    const zones = new Map(eligibleNodes(this.state).map((node) => [node.id, zoneOf(node)]));
    const zoneCount = new Set(zones.values()).size;
    return allShards(this.state).filter(
      ({ shard: { owners } }) =>
        new Set(owners.map((node) => zones.get(node))).size < Math.min(owners.length, zoneCount),
    ).length;
  }
}

/** How many copies the plan makes. */
export function copiesIn({ moves }: Plan): number {
  return moves.filter((move) => move.to !== undefined).length;
}

/** No way from one set of loads to the other makes fewer copies than the nodes gain. */
export function fewestCopies(before: ReadonlyMap<NodeId, number>, after: ReadonlyMap<NodeId, number>): number {
  return [...after].reduce((sum, [node, load]) => sum + Math.max(0, load - (before.get(node) ?? 0)), 0);
}

/** What may happen to a cluster of 99 nodes in three zones, one thing after another. */
export const CHANGES: readonly (readonly [name: string, change: (cluster: ModelCluster) => void])[] = [
  ['nothing', () => undefined],
  ['a node joins', (cluster) => cluster.join(['a'])],
  ['a node drains', (cluster) => cluster.apply({ kind: 'drainNode', node: 7 as NodeId, isDraining: true })],
  ['a node dies', (cluster) => cluster.apply({ kind: 'declareDead', node: 8 as NodeId, isDead: true })],
  ['replication falls to 2', (cluster) => cluster.setReplication(2)],
  ['replication rises to 3', (cluster) => cluster.setReplication(3)],
  ['30 nodes join', (cluster) => cluster.join(zonesOf(30))],
];

export function zonesOf(nodes: number): string[] {
  return Array.from({ length: nodes }, (_, node) => 'abc'[node % 3]);
}
