import { allShards, needsRepair } from '../metadata/lookup.ts';
import { eligibleNodes } from '../metadata/moves.ts';
import type { Liveness } from '../metadata/replica.ts';
import type { Member, MetadataState } from '../metadata/state.ts';
import type { StatisticValues } from './registry.ts';

/** The members and replicas of the whole cluster, as one process sees them. */
export function replicaValues(state: MetadataState, liveness: Pick<Liveness, 'isUp'>): StatisticValues {
  const countDown = (members: readonly Member[]): number => members.filter(({ id }) => !liveness.isUp(id)).length;
  const mostCopies = Math.max(1, eligibleNodes(state).length);
  const counts = { shards: 0, underReplicatedShards: 0, unavailableShards: 0, markedReplicas: 0 };
  for (const { policy, shard } of allShards(state)) {
    const live = shard.owners.filter((owner) => liveness.isUp(owner));
    const sound = live.filter((owner) => !needsRepair(shard, owner));
    counts.shards++;
    if (sound.length < Math.min(shard.pinnedCopies ?? policy.replication, mostCopies)) counts.underReplicatedShards++;
    if (live.length === 0) counts.unavailableShards++;
    counts.markedReplicas += shard.repairs.length;
  }
  return {
    nodes: state.nodes.length,
    nodesDown: countDown(state.nodes),
    coordinators: state.coordinators.length,
    coordinatorsDown: countDown(state.coordinators),
    ...counts,
  };
}
