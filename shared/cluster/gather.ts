import { wallTime } from '../host/clock.ts';
import type { NodeId } from '../ids.ts';
import { allPolicies, allShards } from '../metadata/lookup.ts';
import { defaultReplication } from '../metadata/reducer/policies.ts';
import type { Member, MetadataState } from '../metadata/state.ts';
import { reportMoves } from '../rebalance/progress.ts';
import { nodePeer, type Peer } from '../rpc/peer.ts';
import type { Rpc } from '../rpc/rpc.ts';
import { formatRfc3339 } from '../time/rfc3339.ts';
import { type Answers, askEach, type ClusterView } from './ask.ts';
import { hearsEcho } from './contact.ts';
import {
  type CoordinatorSurvey,
  type NodeSurvey,
  type ShardDetail,
  SURVEY_COORDINATOR,
  SURVEY_NODE,
} from './protocol.ts';
import type { ClusterReport, MemberReport, MoveReport, NodeReport, ThinPolicy } from './report.ts';
import { listMoves, reportShards } from './shard-reports.ts';

/** Half of the time for which `tidemark-ctl` waits, so that it hears who is silent. */
const SURVEY_TIMEOUT_MS = 5000;

/** Never fails for want of a member: one that is down is not asked, and one that is silent is given `timeoutMs`. */
export async function gatherReport(
  view: ClusterView,
  detail: ShardDetail,
  timeoutMs = SURVEY_TIMEOUT_MS,
): Promise<ClusterReport> {
  const { state, host } = view;
  const surveys = surveyNodes(view, detail, state.nodes, timeoutMs);
  const [nodes, coordinators, moves, isEchoed] = await Promise.all([
    surveys,
    surveyCoordinators(view, timeoutMs),
    gatherMoves(view.rpc, state, surveys),
    view.contact() !== 'lost' && hearsEcho(host.clock, view.rpc, timeoutMs),
  ]);
  const isInTouch = isEchoed || nodes.unanswered.length + coordinators.unanswered.length === 0;
  const shards = allShards(state);
  const shardCounts = new Map<NodeId, number>();
  for (const { shard } of shards) for (const id of shard.owners) shardCounts.set(id, (shardCounts.get(id) ?? 0) + 1);
  const reportNode = (node: Member): NodeReport => ({
    ...reportMember(view, node, nodes),
    mode: modeOf(node),
    shardCount: shardCounts.get(node.id) ?? 0,
    figures: nodes.answers.get(node.id)?.figures ?? null,
  });
  return {
    time: formatRfc3339(wallTime(host.clock)),
    clusterId: state.clusterId,
    contact: isInTouch ? view.contact() : 'lost',
    leader: state.coordinators.find(({ id }) => id === state.lease?.holder)?.id ?? null,
    coordinators: state.coordinators.map((member) => ({
      ...reportMember(view, member, coordinators),
      waiting: coordinators.answers.get(member.id)?.waiting ?? [],
    })),
    nodes: state.nodes.map(reportNode),
    shardCount: shards.length,
    shards: reportShards(state, view.liveness, nodes.answers, detail),
    moves,
    isRebalancePaused: state.isRebalancePaused ?? false,
    thinPolicies: listThinPolicies(state),
  };
}

export async function gatherMoves(
  rpc: Rpc,
  state: MetadataState,
  surveys: Promise<Answers<NodeSurvey>>,
): Promise<MoveReport[]> {
  return listMoves(state, await reportMoves(rpc, state), (await surveys).answers);
}

export function surveyNodes(
  view: ClusterView,
  detail: ShardDetail,
  nodes = view.state.nodes,
  timeoutMs = SURVEY_TIMEOUT_MS,
): Promise<Answers<NodeSurvey>> {
  return askEach(view, nodes, (node) => view.rpc.call(nodePeer(node), SURVEY_NODE, detail, { timeoutMs }));
}

function surveyCoordinators(view: ClusterView, timeoutMs: number): Promise<Answers<CoordinatorSurvey>> {
  return askEach(view, view.state.coordinators, (id) => {
    // A coordinator has no address but that of its process, which its heartbeats give.
    const address = id === view.memberId ? view.rpc.self : (view.liveness.peer(id)?.processId as Peer | undefined);
    if (address === undefined) throw new Error('it has not been heard from');
    return view.rpc.call(address, SURVEY_COORDINATOR, null, { timeoutMs });
  });
}

function reportMember(
  { liveness }: ClusterView,
  { id, name, httpAddress, version, labels }: Member,
  { answers, unanswered }: Answers<{ readonly fault: string | null }>,
): MemberReport {
  return {
    ...{ id, name, httpAddress, version },
    labels: Object.fromEntries(labels.map(({ key, value }) => [key, value])),
    up: liveness.isUp(id),
    clockSkewMs: Math.round(liveness.peer(id)?.skewMs ?? 0),
    error: unanswered.find((each) => each.id === id)?.error ?? null,
    fault: answers.get(id)?.fault ?? null,
  };
}

function modeOf({ isDraining, isPassive }: Member): NodeReport['mode'] {
  if (isDraining) return 'draining';
  return isPassive ? 'passive' : 'active';
}

/** The monitor raises its own policy's replication as nodes join, a turn later, so that one needs no operator. */
function listThinPolicies(state: MetadataState): ThinPolicy[] {
  const usualReplication = defaultReplication(state);
  return allPolicies(state)
    .filter(({ policy }) => policy.replication < usualReplication)
    .filter(({ database, policy }) => database.name !== '_internal' || policy.name !== 'monitor')
    .map(({ database, policy: { name, replication } }) => ({
      database: database.name,
      policy: name,
      replication,
      usualReplication,
    }));
}
