/** Finds what an operator names in a request. */
import type { ShardId } from '../ids.ts';
import { locateShard, membersOf, type ShardLocation } from '../metadata/lookup.ts';
import type { Member, MemberProfile, MetadataState, Role } from '../metadata/state.ts';
import { AdminError } from './route.ts';

export const ROLE_NAMES: Readonly<Record<Role, string>> = { node: 'data node', coordinator: 'meta node' };

function canonical(address: string): string {
  return address.toLowerCase().replace(/^localhost:/, '127.0.0.1:');
}

/** Whether `text` is its address or its name. */
export function isCalled({ httpAddress, name }: Pick<MemberProfile, 'httpAddress' | 'name'>, text: string): boolean {
  return canonical(httpAddress) === canonical(text) || name === text;
}

/** By id, address or name. A number is always an id. */
export function findNamed(members: readonly Member[], text: string): Member | undefined {
  const matches = members.filter((member) =>
    /^\d+$/.test(text) ? member.id === Number(text) : isCalled(member, text),
  );
  if (matches.length <= 1) return matches.at(0);
  throw new AdminError(400, `${text} could be node ${matches.map(({ id }) => id).join(' or ')}; give the id`);
}

/** Of either role if `role` is absent. */
export function requireMember(state: MetadataState, text: string, role?: Role): Member {
  const everyone = [...state.nodes, ...state.coordinators];
  const member = findNamed(role === undefined ? everyone : membersOf(state, role), text);
  if (member !== undefined) return member;
  if (role !== undefined && findNamed(everyone, text))
    throw new AdminError(400, `${text} is not a ${ROLE_NAMES[role]}`);
  throw new AdminError(404, `node not found: ${text}`);
}

/** The data node that `text` names, or all of them. */
export function chooseNodes(state: MetadataState, text: string | undefined): readonly Member[] {
  return text === undefined ? state.nodes : [requireMember(state, text, 'node')];
}

/** A 400 if it is missing, as in Enterprise. */
export function requireShard(state: MetadataState, id: ShardId): ShardLocation {
  const location = locateShard(state, id);
  if (location === undefined) throw new AdminError(400, `shard ${id} not found`);
  return location;
}
