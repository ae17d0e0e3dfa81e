import { chooseNodes, requireMember } from '../../shared/admin/names.ts';
import { AdminError, type AdminRoute, jsonRoute, type Parameters } from '../../shared/admin/route.ts';
import { askEach, type Unanswered } from '../../shared/cluster/ask.ts';
import { surveyNodes } from '../../shared/cluster/gather.ts';
import { ORDER_QUEUES, type QueueOrder } from '../../shared/cluster/protocol.ts';
import type { QueueFigures } from '../../shared/cluster/report.ts';
import { listIds } from '../../shared/cluster/wording.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { locateShard } from '../../shared/metadata/lookup.ts';
import { dependsOn } from '../../shared/metadata/moves.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import type { Coordinator } from '../coordinator.ts';

export interface QueueListing extends QueueFigures {
  /** The node that holds the hints. */
  readonly node: NodeId;
  readonly destination: NodeId;
  readonly database: string;
  readonly policy: string;
  /** Whether no owner of the shard can have these writes. */
  readonly isLastCopy: boolean;
}

export interface HandoffListing {
  readonly queues: readonly QueueListing[];
  readonly unanswered: readonly Unanswered[];
}

export function handoffRoutes(coordinator: Coordinator): AdminRoute[] {
  return [
    jsonRoute('GET', '/handoff/list', ({ parameters }) => listQueues(coordinator, parameters)),
    jsonRoute('POST', '/handoff/retry', ({ parameters }) => orderQueues(coordinator, 'retry', parameters)),
    jsonRoute('POST', '/handoff/purge', ({ parameters }) => orderQueues(coordinator, 'purge', parameters)),
  ];
}

/** A queue may outlast its destination's membership, so any id will do. */
function chooseDestination(state: MetadataState, parameters: Parameters): NodeId | undefined {
  const name = parameters.optional('dest');
  return name === undefined || /^\d+$/.test(name)
    ? parameters.optionalId('dest')
    : requireMember(state, name, 'node').id;
}

async function listQueues(coordinator: Coordinator, parameters: Parameters): Promise<HandoffListing> {
  const { state } = coordinator;
  parameters.refuseEmpty('node', 'dest', 'shard');
  const [wantedNode, wantedShard] = [chooseDestination(state, parameters), parameters.optionalId<ShardId>('shard')];
  // No node holds hints for itself, and the destination is as a rule down.
  const holders = chooseNodes(state, parameters.optional('node')).filter(
    ({ id }) => id !== wantedNode || coordinator.liveness.isUp(id),
  );
  const { answers, unanswered } = await surveyNodes(coordinator, 'troubled', holders);
  const queues = [...answers]
    .flatMap(([node, { figures }]) =>
      figures.handoff.flatMap(({ destination, queues }) =>
        queues.map((queue) => listQueue(state, node, destination, queue)),
      ),
    )
    .filter(
      ({ destination, shard }) => destination === (wantedNode ?? destination) && shard === (wantedShard ?? shard),
    );
  return {
    queues: queues.sort((a, b) => a.node - b.node || a.destination - b.destination || a.shard - b.shard),
    unanswered,
  };
}

function listQueue(state: MetadataState, node: NodeId, destination: NodeId, queue: QueueFigures): QueueListing {
  const location = locateShard(state, queue.shard);
  const isLastCopy = location !== undefined && dependsOn(location.shard, [destination]);
  return {
    node,
    destination,
    database: location?.database.name ?? '',
    policy: location?.policy.name ?? '',
    ...queue,
    isLastCopy,
  };
}

/** Answers with the queues that were acted on, as they were before. */
async function orderQueues(
  coordinator: Coordinator,
  action: QueueOrder['action'],
  parameters: Parameters,
): Promise<HandoffListing> {
  const isForced = parameters.flag('force');
  const listing = await listQueues(coordinator, parameters);
  const precious = new Set(listing.queues.filter(({ isLastCopy }) => isLastCopy).map(({ shard }) => shard));
  if (action === 'purge' && precious.size > 0 && !isForced) {
    throw new AdminError(
      409,
      `the hints for shard ${listIds([...precious])} are the last copy of those writes; -force gives them up`,
    );
  }
  const holders = coordinator.state.nodes.filter(({ id }) => listing.queues.some(({ node }) => node === id));
  const { answers, unanswered } = await askEach(coordinator, holders, (holder) => {
    const queues = listing.queues.filter(({ node }) => node === holder);
    const replicas = queues.map(({ destination, shard }) => ({ node: destination, shard }));
    return coordinator.rpc.call(nodePeer(holder), ORDER_QUEUES, { action, replicas });
  });
  return {
    queues: listing.queues.filter(({ node }) => answers.has(node)),
    unanswered: [...listing.unanswered, ...unanswered],
  };
}
