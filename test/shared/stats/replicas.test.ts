import { expect, test } from 'vitest';
import type { NodeId } from '../../../shared/ids.ts';
import { allPolicies, allShards } from '../../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../../shared/metadata/state.ts';
import { replicaValues } from '../../../shared/stats/replicas.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

function withOneGroup(nodes: number, replication: number): MetadataState {
  const state = stateAfter(stateWithNodes(nodes), { kind: 'createDatabase', name: 'db', policy: { replication } });
  return stateAfter(state, { kind: 'createShardGroups', policy: allPolicies(state)[0].policy.id, times: [0n] });
}

test.each([
  { nodes: 3, replication: 2, down: 0, shards: 3, underReplicatedShards: 0, unavailableShards: 0 },
  { nodes: 3, replication: 2, down: 1, shards: 3, underReplicatedShards: 2, unavailableShards: 0 },
  { nodes: 3, replication: 2, down: 2, shards: 3, underReplicatedShards: 3, unavailableShards: 1 },
  { nodes: 1, replication: 3, down: 0, shards: 1, underReplicatedShards: 0, unavailableShards: 0 },
])('$down of $nodes nodes down, at replication $replication', ({ nodes, replication, down, ...expected }) => {
  const state = withOneGroup(nodes, replication);
  const isUp = (member: NodeId): boolean => !state.nodes.slice(0, down).some(({ id }) => id === member);
  expect(replicaValues(state, { isUp })).toMatchObject({ nodes, nodesDown: down, ...expected });
});

test('a replica that is marked for repair does not count as sound', () => {
  const state = withOneGroup(2, 2);
  const [{ shard }] = allShards(state);
  const marked = stateAfter(state, { kind: 'markForRepair', node: shard.owners[0], shards: [shard.id], reason: 'x' });
  const expected = { markedReplicas: 1, underReplicatedShards: 1, unavailableShards: 0 };
  expect(replicaValues(marked, { isUp: () => true })).toMatchObject(expected);
});
