/** The routes that let waiting processes in. */
import { findNamed, isCalled, ROLE_NAMES, requireMember } from '../../shared/admin/names.ts';
import { AdminError, type AdminRequest, type AdminRoute, jsonRoute } from '../../shared/admin/route.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { findMember, membersOf } from '../../shared/metadata/lookup.ts';
import type { Applicant } from '../../shared/metadata/member/protocol.ts';
import type { Member, Role } from '../../shared/metadata/state.ts';
import type { Coordinator } from '../coordinator.ts';
import { requireContact } from './contact.ts';
import { lastCopiesOn, refuseLoss } from './last-copies.ts';

/** A script may name a process that it has only just started. */
const ARRIVAL_WAIT_MS = 3000;
const ARRIVAL_CHECK_MS = 100;

export interface MemberResult {
  readonly id: NodeId;
  readonly httpAddr: string;
}

export interface AdmissionResult extends MemberResult {
  readonly wasMember: boolean;
}

export interface ReplacementResult extends MemberResult {
  readonly lostShards: readonly ShardId[];
}

export function admissionRoutes(coordinator: Coordinator): AdminRoute[] {
  return [
    jsonRoute('POST', '/add-data', (request) => admit(coordinator, 'node', request)),
    jsonRoute('POST', '/add-meta', (request) => admit(coordinator, 'coordinator', request)),
    jsonRoute('POST', '/update-data', (request) => replace(coordinator, request)),
  ];
}

async function admit(coordinator: Coordinator, role: Role, request: AdminRequest): Promise<AdmissionResult> {
  const name = request.parameters.required('node');
  const isPassive = role === 'node' && request.parameters.flag('passive');
  const found = await awaitProcess(coordinator, role, name, request.signal);
  if ('id' in found) {
    if (isPassive && !found.isPassive) {
      throw new AdminError(409, `${name} has already joined, and not as a passive node; start it with auto-join off`);
    }
    return { id: found.id, httpAddr: found.httpAddress, wasMember: true };
  }
  const { identity, profile } = found;
  await coordinator.propose({ kind: 'register', role, identity, profile, isPassive: isPassive || undefined });
  const member = membersOf(coordinator.state, role).find((each) => each.identity === identity);
  if (member === undefined) throw new AdminError(409, `${name} was removed as soon as it was added`);
  return { id: member.id, httpAddr: member.httpAddress, wasMember: false };
}

/** Gives a node's id and shards to a waiting node, which anti-entropy then fills. */
async function replace(coordinator: Coordinator, { parameters, signal }: AdminRequest): Promise<ReplacementResult> {
  await requireContact(coordinator);
  const [oldName, newName] = [parameters.required('old'), parameters.required('new')];
  const old = findNamed(coordinator.state.nodes, oldName);
  if (old === undefined) throw new AdminError(404, `no data node with bind address ${oldName} exists`);
  const successor = oldName === newName ? old : await awaitProcess(coordinator, 'node', newName, signal);
  if ('id' in successor) {
    if (successor.id === old.id) throw new AdminError(400, 'new-addr and old-addr are the same');
    throw new AdminError(
      409,
      `cannot update data node ${oldName} to ${newName}; ${newName} is already part of cluster`,
    );
  }
  if (coordinator.liveness.isUp(old.id)) {
    throw new AdminError(409, `node ${old.id} is up; stop it first, or add the new node and run remove-data`);
  }
  const lostShards = lastCopiesOn(coordinator.state, old.id);
  if (!parameters.flag('force')) refuseLoss(old.id, lostShards);
  const { identity, profile } = successor;
  const replaces = { id: old.id, identity: old.identity };
  await coordinator.propose({ kind: 'register', role: 'node', identity, profile, replaces });
  if (findMember(coordinator.state, old.id)?.identity !== identity) {
    throw new AdminError(409, `${newName} has meanwhile joined as another node`);
  }
  return { id: old.id, httpAddr: profile.httpAddress, lostShards };
}

/** The waiting process or the member that is called `name`. */
async function awaitProcess(
  coordinator: Coordinator,
  role: Role,
  name: string,
  signal: AbortSignal,
): Promise<Applicant | Member> {
  const { clock } = coordinator.host;
  const deadlineMs = clock.monotonicMs() + ARRIVAL_WAIT_MS;
  for (;;) {
    const { state } = coordinator;
    const waiting = coordinator.applicants().filter(({ profile }) => isCalled(profile, name));
    const ofRole = waiting.filter((each) => each.role === role);
    if (ofRole.length > 1) throw new AdminError(409, `${ofRole.length} waiting processes are called ${name}`);
    if (ofRole.length === 1) return ofRole[0];
    if (waiting.length > 0) throw new AdminError(400, `${name} is not a ${ROLE_NAMES[role]}`);
    const isKnown = /^\d+$/.test(name) || [...state.nodes, ...state.coordinators].some((each) => isCalled(each, name));
    if (isKnown) return requireMember(state, name, role);
    if (clock.monotonicMs() >= deadlineMs) {
      throw new AdminError(404, `node not found: ${name}; start it with --nats, and it will join or wait to be added`);
    }
    await clock.sleep(ARRIVAL_CHECK_MS, signal);
  }
}
