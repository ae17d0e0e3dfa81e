/** The routes that take members out. */
import { requireMember } from '../../shared/admin/names.ts';
import { AdminError, type AdminRoute, jsonRoute, type Parameters } from '../../shared/admin/route.ts';
import { listIds } from '../../shared/cluster/wording.ts';
import type { ShardId } from '../../shared/ids.ts';
import { eligibleNodes, ownersAfterMove, shardsHeldBy } from '../../shared/metadata/moves.ts';
import type { Coordinator } from '../coordinator.ts';
import type { MemberResult } from './admission.ts';
import { requireContact } from './contact.ts';
import { lastCopiesOn } from './last-copies.ts';

export interface NodeHoldings extends MemberResult {
  readonly up: boolean;
  readonly isDraining: boolean;
  /** Those of which it has a copy, whole or not. */
  readonly shardCount: number;
  readonly lastCopies: readonly ShardId[];
  /** Whether the other nodes are too few to take over every one of its copies. */
  readonly isNeededForReplication: boolean;
}

export interface RemovalResult extends MemberResult {
  readonly state: 'draining' | 'removed' | 'kept';
  readonly lostShards: readonly ShardId[];
}

export function removalRoutes(coordinator: Coordinator): AdminRoute[] {
  return [
    jsonRoute('GET', '/show-node', ({ parameters }) => describeHoldings(coordinator, parameters.required('node'))),
    jsonRoute('POST', '/remove-data', ({ parameters }) => removeData(coordinator, parameters)),
    jsonRoute('POST', '/remove-meta', ({ parameters }) => removeMeta(coordinator, parameters)),
  ];
}

function describeHoldings({ state, liveness }: Coordinator, name: string): NodeHoldings {
  const { id, httpAddress, isDraining = false } = requireMember(state, name, 'node');
  const held = shardsHeldBy(state, id);
  const otherCount = eligibleNodes(state).filter((node) => node.id !== id).length;
  return {
    ...{ id, httpAddr: httpAddress, up: liveness.isUp(id), isDraining },
    shardCount: held.length,
    lastCopies: lastCopiesOn(state, id),
    isNeededForReplication: held.some(({ shard }) => ownersAfterMove(shard).length > otherCount),
  };
}

async function removeData(coordinator: Coordinator, parameters: Parameters): Promise<RemovalResult> {
  await requireContact(coordinator);
  const { id, httpAddr, up, lastCopies } = describeHoldings(coordinator, parameters.required('node'));
  const [isForced, isCancelled] = [parameters.flag('force'), parameters.flag('cancel')];
  if (isForced && isCancelled) throw new AdminError(400, 'force and cancel exclude each other');
  if (isForced) {
    await coordinator.propose({ kind: 'removeNode', node: id, force: true, loseData: lastCopies.length > 0 });
    return { id, httpAddr, state: 'removed', lostShards: lastCopies };
  }
  if (!isCancelled && !up) {
    const loss = lastCopies.length > 0 ? `, which gives up the last copy of shard ${listIds(lastCopies)}` : '';
    throw new AdminError(409, `node ${id} is down and cannot be drained; start it, or use -force${loss}`);
  }
  if (!isCancelled && coordinator.state.isRebalancePaused) {
    throw new AdminError(409, 'no node can drain while rebalancing is paused; run "rebalance resume" first');
  }
  await coordinator.propose({ kind: 'drainNode', node: id, isDraining: !isCancelled });
  return { id, httpAddr, state: isCancelled ? 'kept' : 'draining', lostShards: [] };
}

async function removeMeta(coordinator: Coordinator, parameters: Parameters): Promise<MemberResult> {
  await requireContact(coordinator);
  const { state, liveness } = coordinator;
  const { id, httpAddress } = requireMember(state, parameters.required('node'), 'coordinator');
  const others = state.coordinators.filter((member) => member.id !== id);
  if (others.length > 0 && !others.some((other) => liveness.isUp(other.id)) && !parameters.flag('force')) {
    throw new AdminError(409, `no meta node but ${id} is up; start another, or use -force`);
  }
  await coordinator.propose({ kind: 'removeCoordinator', coordinator: id });
  return { id, httpAddr: httpAddress };
}
