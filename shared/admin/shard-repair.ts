/** InfluxDB Enterprise's anti-entropy API, which coordinators and data nodes both serve. */
import { askEach, type ClusterView, describeUnanswered } from '../cluster/ask.ts';
import { surveyNodes } from '../cluster/gather.ts';
import { ORDER_REPAIR, type RunningRepair } from '../cluster/protocol.ts';
import type { NodeId, ShardId } from '../ids.ts';
import { allShards, expiryOf, needsRepair, type ShardLocation } from '../metadata/lookup.ts';
import type { Member } from '../metadata/state.ts';
import { nodePeer } from '../rpc/peer.ts';
import { requireShard } from './names.ts';
import { AdminError, type AdminRoute, jsonRoute, type Parameters } from './route.ts';

/** Every value is a string, and times are Unix nanoseconds. */
export interface EntropyListing {
  readonly id: string;
  readonly database: string;
  readonly retention_policy: string;
  readonly start_time: string;
  readonly end_time: string;
  readonly expires: string;
  readonly status: 'diff' | 'missing' | 'lost';
  /** Which copies are wrong, and why. */
  readonly reason: string;
}

export interface RepairListing {
  readonly shards: readonly EntropyListing[];
  readonly queued_shards: readonly string[];
  readonly processing_shards: readonly string[];
  /** Which nodes did not answer, if any. */
  readonly error?: string;
}

type NodeRepair = RunningRepair & { readonly node: NodeId };

export function shardRepairRoutes(view: ClusterView): AdminRoute[] {
  return [
    jsonRoute('GET', '/shard-repair/status', ({ parameters }) => listRepairs(view, nodesInScope(view, parameters))),
    { method: 'POST', path: '/shard-repair/repair', handle: ({ parameters }) => repair(view, parameters.id('id')) },
    { method: 'POST', path: '/shard-repair/cancel-repair', handle: ({ parameters }) => cancel(view, parameters) },
  ];
}

/** A coordinator has no shards of its own, so `local` means nothing to it. */
function nodesInScope({ state, memberId }: ClusterView, parameters: Parameters): readonly Member[] {
  const self = state.nodes.filter(({ id }) => id === memberId);
  return parameters.flag('local') && self.length > 0 ? self : state.nodes;
}

async function listRepairs(view: ClusterView, nodes: readonly Member[]): Promise<RepairListing> {
  const { answers, unanswered } = await surveyNodes(view, 'troubled', nodes);
  const byShard = new Map<ShardId, NodeRepair[]>();
  for (const [node, { repairs }] of answers) {
    for (const each of repairs) byShard.set(each.shard, [...(byShard.get(each.shard) ?? []), { ...each, node }]);
  }
  const idsWith = (...states: RunningRepair['state'][]): string[] =>
    [...byShard]
      .filter(([, repairs]) => repairs.some(({ state }) => states.includes(state)))
      .sort(([a], [b]) => a - b)
      .map(([id]) => String(id));
  const scope = new Set(nodes.map(({ id }) => id));
  const shards = allShards(view.state)
    .sort((a, b) => a.shard.id - b.shard.id)
    .flatMap((location) => describeEntropy(location, scope, byShard.get(location.shard.id) ?? []) ?? []);
  const error = describeUnanswered(unanswered);
  return { shards, queued_shards: idsWith('queued', 'waiting'), processing_shards: idsWith('running'), error };
}

/** Undefined unless a copy is known to be wrong. */
function describeEntropy(
  { database, policy, group, shard }: ShardLocation,
  scope: ReadonlySet<NodeId>,
  repairs: readonly NodeRepair[],
): EntropyListing | undefined {
  const marks = shard.repairs.filter(({ node }) => scope.has(node));
  const faults = [...marks, ...repairs.filter(({ reason }) => reason === 'differs')];
  if (faults.length === 0) return undefined;
  const status = repairs.some(({ state }) => state === 'missing') ? 'missing' : 'diff';
  return {
    id: String(shard.id),
    database: database.name,
    retention_policy: policy.name,
    start_time: String(group.range.start),
    end_time: String(group.range.end),
    expires: String(expiryOf(policy, group) ?? 0),
    status: shard.owners.length === 1 && marks.length > 0 ? 'lost' : status,
    reason: faults.map(({ node, reason }) => `node ${node}: ${reason}`).join('; '),
  };
}

/** A marked copy must repair itself to lose its mark. Otherwise any one owner levels all the others. */
async function repair(view: ClusterView, id: ShardId): Promise<undefined> {
  const { shard } = requireShard(view.state, id);
  const up = shard.owners.filter((node) => view.liveness.isUp(node));
  const marked = up.filter((node) => needsRepair(shard, node));
  const workers = marked.length > 0 ? marked : up.slice(0, 1);
  // No repair ends while an owner is down, so those are asked in order to be told of.
  const asked = view.state.nodes.filter(
    (node) => workers.includes(node.id) || (shard.owners.includes(node.id) && !up.includes(node.id)),
  );
  return order(view, asked, id, true);
}

async function cancel(view: ClusterView, parameters: Parameters): Promise<undefined> {
  const { shard } = requireShard(view.state, parameters.id('id'));
  const owners = nodesInScope(view, parameters).filter(({ id }) => shard.owners.includes(id));
  return order(view, owners, shard.id, false);
}

async function order(
  view: ClusterView,
  nodes: readonly Member[],
  shard: ShardId,
  isWanted: boolean,
): Promise<undefined> {
  const { answers, unanswered } = await askEach(view, nodes, (node) =>
    view.rpc.call(nodePeer(node), ORDER_REPAIR, { shard, isWanted }),
  );
  const failure = describeUnanswered(unanswered);
  if (failure === undefined) return undefined;
  const done = `${isWanted ? 'queued' : 'unqueued'} on node ${[...answers.keys()].join(', ')}, but `;
  throw new AdminError(500, `${answers.size > 0 ? done : ''}${failure}`);
}
