import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { NodeId } from '../../../../shared/ids.ts';
import { placeShards } from '../../../../shared/metadata/reducer/placement.ts';

/** Node `i` is in `zones[i]`; an empty zone is no label. */
function place(zones: readonly string[], replication: number, turn = 0): NodeId[][] {
  const nodes = zones.map((value, id) => ({ id: id as NodeId, labels: value ? [{ key: 'zone', value }] : [] }));
  return placeShards(nodes, replication, turn);
}

function loadsOf(owners: readonly NodeId[][], nodes: number): number[] {
  return Array.from({ length: nodes }, (_, id) => owners.flat().filter((owner) => owner === id).length);
}

const replication = fc.integer({ min: 1, max: 6 });
const turn = fc.nat(1000);

test.each([
  [1, 1, 1],
  [3, 3, 1],
  [3, 2, 3],
  [4, 2, 2],
  [6, 4, 3],
  [2, 3, 1],
  [100, 3, 100],
])('%d nodes with %d replicas make %d shards', (nodes, replicas, shards) => {
  expect(place(new Array(nodes).fill(''), replicas)).toHaveLength(shards);
});

test('with no zones or equal ones, every node holds as many replicas', () => {
  const property = fc.property(
    fc.nat(5),
    fc.integer({ min: 1, max: 12 }),
    replication,
    turn,
    (zones, size, replicas, turn) => {
      const labels = Array.from({ length: Math.max(1, zones) * size }, (_, id) => (zones ? `z${id % zones}` : ''));
      expect(new Set(loadsOf(place(labels, replicas, turn), labels.length)).size).toBe(1);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('with any zones, a shard has distinct owners in as many zones as it can', () => {
  const zones = fc.array(fc.constantFrom('a', 'a', 'b', 'c', 'd', ''), { minLength: 1, maxLength: 20 });
  const property = fc.property(zones, replication, turn, (labels, replicas, turn) => {
    const zoneOf = (id: number): string | number => labels[id] || id;
    const zoneCount = new Set(labels.map((_, id) => zoneOf(id))).size;
    for (const owners of place(labels, replicas, turn)) {
      expect(new Set(owners).size).toBe(Math.min(replicas, labels.length));
      expect(new Set(owners.map(zoneOf)).size).toBe(Math.min(replicas, zoneCount));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the nodes of a crowded zone take turns from group to group', () => {
  const zones = ['a', 'a', 'a', 'b'];
  const loads = loadsOf(
    [0, 1, 2, 3].flatMap((turn) => place(zones, 2, turn)),
    4,
  );
  expect(loads).toEqual([3, 3, 2, 8]);
});
