import type { Tag } from '../../series/key.ts';
import type { CommandOf } from '../commands.ts';
import { configuredLabels, findMember } from '../lookup.ts';
import type { Member, MetadataState } from '../state.ts';
import { refuse, replaced } from './edit.ts';

const MAX_LABELS = 64;

/** The labels of a member that has these from its settings, and those from operators. Its settings win. */
export function combineLabels(
  configured: readonly Tag[],
  assigned: readonly Tag[],
): Pick<Member, 'labels' | 'assignedLabels'> {
  const kept = assigned.filter(({ key }) => !configured.some((label) => label.key === key));
  return { labels: [...configured, ...kept], assignedLabels: kept.length > 0 ? kept.map(({ key }) => key) : undefined };
}

export function assignedLabelsOf({ labels, assignedLabels = [] }: Member): Tag[] {
  return labels.filter(({ key }) => assignedLabels.includes(key));
}

export function editLabels(state: MetadataState, { member: id, set, remove }: CommandOf<'editLabels'>): MetadataState {
  const member = findMember(state, id) ?? refuse(`node not found: ${id}`);
  const configured = configuredLabels(member);
  for (const { key, value } of configured) {
    if (remove.includes(key) || set.some((label) => label.key === key && label.value !== value)) {
      refuse(`node ${id} takes the label "${key}" from its own settings; change it there`);
    }
  }
  const assigned = new Map([...assignedLabelsOf(member), ...set].map((label) => [label.key, label]));
  for (const key of remove) assigned.delete(key);
  const edited = { ...member, ...combineLabels(configured, [...assigned.values()]) };
  if (edited.labels.length > MAX_LABELS) refuse(`label count limit exceeded: (${edited.labels.length}/${MAX_LABELS})`);
  return state.nodes.includes(member)
    ? { ...state, nodes: replaced(state.nodes, member, edited) }
    : { ...state, coordinators: replaced(state.coordinators, member, edited) };
}
