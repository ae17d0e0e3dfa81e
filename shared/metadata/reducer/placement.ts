import type { NodeId } from '../../ids.ts';
import type { Member } from '../state.ts';

type Candidate = Pick<Member, 'id' | 'labels'>;

/** How many of a group's replicas a node, or all the nodes of a zone, will hold. */
interface Zone {
  replicas: number;
  readonly shares: Share[];
}

interface Share {
  replicas: number;
  readonly node: NodeId;
  readonly zone: Zone;
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** A node without the label is a zone of its own. */
export function zoneOf({ id, labels }: Candidate): string | NodeId {
  return labels.find((label) => label.key === 'zone')?.value || id;
}

function groupByZone(nodes: readonly Candidate[]): Zone[] {
  const zones = new Map<string | NodeId, Zone>();
  for (const node of nodes) {
    const key = zoneOf(node);
    const zone = zones.get(key) ?? { replicas: 0, shares: [] };
    zone.shares.push({ replicas: 0, node: node.id, zone });
    zones.set(key, zone);
  }
  return [...zones.values()];
}

/** Gives out the replicas one by one: to a zone that is not yet in every shard, and there to the emptiest node. */
function apportion(shares: readonly Share[], shards: number, replicas: number): void {
  const cost = (share: Share): number =>
    share.replicas === shards ? Infinity : Math.floor(share.zone.replicas / shards) * shards + share.replicas;
  for (let given = 0; given < shards * replicas; given++) {
    const cheapest = shares.reduce((best, share) => (cost(share) < cost(best) ? share : best));
    cheapest.replicas++;
    cheapest.zone.replicas++;
  }
}

/**
 * The owners of each shard of a new group: nodes / gcd(nodes, replicas) shards, so that every node holds as many.
 * Where zones are too unequal for both, spreading over zones wins over even load. `turn` varies who comes first.
 */
export function placeShards(nodes: readonly Candidate[], replication: number, turn: number): NodeId[][] {
  const replicas = Math.min(replication, nodes.length);
  const shards = nodes.length / greatestCommonDivisor(nodes.length, replicas);
  const first = turn % nodes.length;
  const shares = groupByZone([...nodes.slice(first), ...nodes.slice(0, first)]).flatMap((zone) => zone.shares);
  apportion(shares, shards, replicas);

  // Dealt like cards, a run of up to `shards` replicas (one node's, or one zone's) never reaches a shard twice.
  const owners = Array.from({ length: shards }, (): NodeId[] => []);
  const deck = shares.flatMap((share) => new Array<NodeId>(share.replicas).fill(share.node));
  for (const [position, node] of deck.entries()) owners[position % shards].push(node);
  return owners;
}
