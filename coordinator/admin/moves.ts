/** The routes that start and stop moves. They answer once that is logged, and `/copy-shard-status` tells the rest. */
import { requireMember, requireShard } from '../../shared/admin/names.ts';
import { AdminError, type AdminRoute, jsonRoute, type Parameters } from '../../shared/admin/route.ts';
import type { Unanswered } from '../../shared/cluster/ask.ts';
import { gatherMoves, surveyNodes } from '../../shared/cluster/gather.ts';
import type { MoveReport } from '../../shared/cluster/report.ts';
import { wallTime } from '../../shared/host/clock.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { locateShard } from '../../shared/metadata/lookup.ts';
import { dependsOn, isHeldBy } from '../../shared/metadata/moves.ts';
import type { Member, Shard } from '../../shared/metadata/state.ts';
import type { Coordinator } from '../coordinator.ts';
import type { Plan } from '../rebalance/planner.ts';
import type { MemberResult } from './admission.ts';
import { requireContact } from './contact.ts';
import { refuseLoss } from './last-copies.ts';

export interface CopyResult {
  readonly shard: ShardId;
  readonly source: MemberResult;
  readonly destination: MemberResult;
}

export interface ShardRemovalResult extends MemberResult {
  readonly shard: ShardId;
  readonly wasLastCopy: boolean;
}

export interface MovesListing {
  readonly moves: readonly MoveReport[];
  readonly nodes: readonly MemberResult[];
  readonly unanswered: readonly Unanswered[];
}

export interface RebalanceListing extends Plan {
  readonly isEnabled: boolean;
  readonly isPaused: boolean;
}

export function moveRoutes(coordinator: Coordinator): AdminRoute[] {
  const pause = async (isPaused: boolean): Promise<object> => {
    await coordinator.propose({ kind: 'pauseRebalance', isPaused });
    return { isPaused };
  };
  return [
    jsonRoute('POST', '/copy-shard', ({ parameters }) => copyShard(coordinator, parameters)),
    jsonRoute('POST', '/kill-copy-shard', ({ parameters }) => killCopy(coordinator, parameters)),
    jsonRoute('POST', '/remove-shard', ({ parameters }) => removeShard(coordinator, parameters)),
    jsonRoute('GET', '/copy-shard-status', ({ parameters }) => listMoves(coordinator, parameters.optionalId('shard'))),
    jsonRoute('GET', '/rebalance/plan', () => listPlan(coordinator)),
    jsonRoute('POST', '/rebalance/pause', () => pause(true)),
    jsonRoute('POST', '/rebalance/resume', () => pause(false)),
    jsonRoute('POST', '/rebalance/unpin', ({ parameters }) => unpin(coordinator, parameters)),
  ];
}

function resultOf({ id, httpAddress }: Member): MemberResult {
  return { id, httpAddr: httpAddress };
}

function readCopy({ state }: Coordinator, parameters: Parameters): { shard: Shard; source: Member; to: Member } {
  const [source, to] = ['src', 'dest'].map((name) => requireMember(state, parameters.required(name), 'node'));
  if (source === to) throw new AdminError(400, 'destAddr and srcAddr are the same');
  return { shard: requireShard(state, parameters.id('shard')).shard, source, to };
}

async function copyShard(coordinator: Coordinator, parameters: Parameters): Promise<CopyResult> {
  const { shard, source, to } = readCopy(coordinator, parameters);
  if (to.isPassive) throw new AdminError(409, `node ${to.id} is passive, and owns no shards`);
  const down = [source, to].find(({ id }) => !coordinator.liveness.isUp(id));
  if (down !== undefined) throw new AdminError(409, `node ${down.id} is down`);
  const startedAt = wallTime(coordinator.host.clock);
  await coordinator.propose({ kind: 'copyShard', shard: shard.id, source: source.id, to: to.id, startedAt });
  return { shard: shard.id, source: resultOf(source), destination: resultOf(to) };
}

async function killCopy(coordinator: Coordinator, parameters: Parameters): Promise<CopyResult> {
  const { shard, source, to } = readCopy(coordinator, parameters);
  const { move } = shard;
  if (move?.to !== to.id || (move.source !== source.id && move.from !== source.id)) {
    throw new AdminError(409, `shard ${shard.id} is not being copied from node ${source.id} to node ${to.id}`);
  }
  await coordinator.propose({ kind: 'cancelMove', shard: shard.id, to: to.id });
  return { shard: shard.id, source: resultOf(source), destination: resultOf(to) };
}

async function removeShard(coordinator: Coordinator, parameters: Parameters): Promise<ShardRemovalResult> {
  await requireContact(coordinator);
  const { state, liveness, host } = coordinator;
  const node = requireMember(state, parameters.required('node'), 'node');
  const { shard } = requireShard(state, parameters.id('shard'));
  const force = parameters.flag('force');
  const wasLastCopy = dependsOn(shard, [node.id]);
  if (!force) refuseLoss(node.id, wasLastCopy ? [shard.id] : []);
  const down = shard.owners.find((owner) => owner !== node.id && !liveness.isUp(owner));
  if (down !== undefined && !force && shard.owners.includes(node.id)) {
    throw new AdminError(409, `node ${down}, which also owns shard ${shard.id}, is down; start it, or use -force`);
  }
  const order = { shard: shard.id, node: node.id, isNodeDown: !liveness.isUp(node.id), force };
  await coordinator.propose({ kind: 'removeShardCopy', ...order, startedAt: wallTime(host.clock) });
  return { ...resultOf(node), shard: shard.id, wasLastCopy };
}

async function listMoves(coordinator: Coordinator, id: ShardId | undefined): Promise<MovesListing> {
  const { state } = coordinator;
  const shard = id === undefined ? undefined : locateShard(state, id)?.shard;
  const isConcerned = (node: NodeId): boolean => id === undefined || (shard !== undefined && isHeldBy(shard, node));
  const surveys = surveyNodes(
    coordinator,
    'troubled',
    state.nodes.filter((node) => isConcerned(node.id)),
  );
  const moves = await gatherMoves(coordinator.rpc, state, surveys);
  return {
    moves: moves.filter((move) => move.shard === (id ?? move.shard)),
    nodes: state.nodes.map(resultOf),
    unanswered: (await surveys).unanswered,
  };
}

async function listPlan({ rebalancer, state }: Coordinator): Promise<RebalanceListing> {
  const isPaused = state.isRebalancePaused ?? false;
  return { isEnabled: rebalancer.settings.enabled, isPaused, ...(await rebalancer.plan()) };
}

async function unpin(coordinator: Coordinator, parameters: Parameters): Promise<object> {
  parameters.refuseEmpty('shard');
  const shard = parameters.optionalId<ShardId>('shard');
  await coordinator.propose({ kind: 'unpinShards', shards: shard === undefined ? undefined : [shard] });
  return { shard: shard ?? null };
}
