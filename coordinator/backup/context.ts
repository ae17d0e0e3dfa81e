import type { NodeId } from '../../shared/ids.ts';
import { findMember } from '../../shared/metadata/lookup.ts';
import type { MetadataState } from '../../shared/metadata/state.ts';
import type { Coordinator } from '../coordinator.ts';

/** A coordinator keeps nothing between the requests of a backup or restore, so any other can take over. */
export type Context = Pick<Coordinator, 'host' | 'rpc' | 'state' | 'liveness' | 'propose' | 'survey'>;

export function addressOf(state: MetadataState, node: NodeId): string {
  return findMember(state, node)?.httpAddress ?? `${node}`;
}

export function describeNode(state: MetadataState, node: NodeId): string {
  return `node ${node} at ${addressOf(state, node)}`;
}
