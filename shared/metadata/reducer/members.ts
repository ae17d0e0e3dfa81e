import type { NodeId } from '../../ids.ts';
import type { CommandOf } from '../commands.ts';
import { membersOf } from '../lookup.ts';
import { EMPTY_DISK } from '../moves.ts';
import type { Member, MetadataState, Role } from '../state.ts';
import { refuse, replaced, without } from './edit.ts';
import { assignedLabelsOf, combineLabels } from './labels.ts';
import { markReplicas } from './repair-marks.ts';

function withMembers(state: MetadataState, role: Role, members: readonly Member[]): MetadataState {
  return role === 'node' ? { ...state, nodes: members } : { ...state, coordinators: members };
}

export function register(state: MetadataState, command: CommandOf<'register'>): MetadataState {
  const { role, identity, profile, replaces, isPassive } = command;
  if (state.removedIdentities?.includes(identity)) {
    refuse(`this ${role} was removed from the cluster; it can join again only with an empty data directory`);
  }
  // The first coordinator of a cluster takes over from the one in `tidemark serve`.
  const members = membersOf(state, role).filter(
    (member) => !member.isEmbedded || profile.isEmbedded || member.id === replaces?.id,
  );
  const same = members.find((member) => member.identity === identity);
  const previous = same ?? members.find(({ id, identity }) => id === replaces?.id && identity === replaces.identity);
  if (replaces && !previous) refuse(`another process has just taken the place of ${role} ${replaces.id}`);

  const namesake = members.find((member) => member !== previous && member.name === profile.name);
  if (namesake && profile.name !== '') refuse(`${role} ${namesake.id} already has the name "${profile.name}"`);

  if (!previous) {
    const id = (state.lastIds.member + 1) as NodeId;
    const grown = [...members, { ...profile, id, identity, incarnation: 1, ...(isPassive && { isPassive }) }];
    return withMembers({ ...state, lastIds: { ...state.lastIds, member: id } }, role, grown);
  }
  const labels = combineLabels(profile.labels, assignedLabelsOf(previous));
  const { isEmbedded: _, ...kept } = previous;
  const member = { ...kept, ...profile, ...labels, identity, incarnation: previous.incarnation + (same ? 0 : 1) };
  const updated = withMembers(state, role, replaced(members, previous, member));
  return same ? updated : markReplicas(updated, member.id, EMPTY_DISK, () => true);
}

/** If it holds the lease, another takes that as from a holder that is down. */
export function removeCoordinator(state: MetadataState, command: CommandOf<'removeCoordinator'>): MetadataState {
  const { coordinators, removedIdentities = [] } = state;
  const member =
    coordinators.find(({ id }) => id === command.coordinator) ?? refuse(`node not found: ${command.coordinator}`);
  if (coordinators.length === 1) refuse('unable to drop the final node in a cluster');
  return {
    ...state,
    coordinators: without(coordinators, member),
    removedIdentities: [...removedIdentities, member.identity],
  };
}

export function takeLease(state: MetadataState, { holder, fence }: CommandOf<'takeLease'>): MetadataState {
  if (fence !== (state.lease?.fence ?? 0)) refuse('the lease has changed hands');
  return { ...state, lease: { holder, fence: fence + 1 } };
}
