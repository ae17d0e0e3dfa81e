import type { NodeId } from '../ids.ts';
import { allShards } from '../metadata/lookup.ts';
import type { Member } from '../metadata/state.ts';
import { nodePeer, type Peer } from '../rpc/peer.ts';
import { MICROSECOND } from '../time/duration.ts';
import { formatRfc3339 } from '../time/rfc3339.ts';
import { type Answers, askEach, type ClusterView } from './ask.ts';
import {
  type CoordinatorSurvey,
  type NodeSurvey,
  type ShardDetail,
  SURVEY_COORDINATOR,
  SURVEY_NODE,
} from './protocol.ts';
import type { ClusterReport, MemberReport, NodeReport } from './report.ts';
import { modeOf, reportMoves, reportShards } from './shard-reports.ts';

/** Half of the time for which `tidemark-ctl` waits, so that it hears who is silent. */
const SURVEY_TIMEOUT_MS = 5000;

/** Never fails for want of a member: one that is down is not asked, and one that is silent is given `timeoutMs`. */
export async function gatherReport(
  view: ClusterView,
  detail: ShardDetail,
  timeoutMs = SURVEY_TIMEOUT_MS,
): Promise<ClusterReport> {
  const { state, host } = view;
  const [nodes, coordinators] = await Promise.all([
    surveyNodes(view, detail, state.nodes, timeoutMs),
    surveyCoordinators(view, timeoutMs),
  ]);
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
    time: formatRfc3339(BigInt(host.clock.wallMicros()) * MICROSECOND),
    clusterId: state.clusterId,
    leader: state.coordinators.find(({ id }) => id === state.lease?.holder)?.id ?? null,
    coordinators: state.coordinators.map((member) => ({
      ...reportMember(view, member, coordinators),
      waiting: coordinators.answers.get(member.id)?.waiting ?? [],
    })),
    nodes: state.nodes.map(reportNode),
    shardCount: shards.length,
    shards: reportShards(state, view.liveness, nodes.answers, detail),
    moves: reportMoves(state, nodes.answers),
  };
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
