import type { NodeId } from '../../shared/ids.ts';
import type { MetadataReplica } from '../../shared/metadata/replica.ts';

/** Who sent a message, and how much of the metadata log it had applied. */
export interface Sender {
  readonly node: NodeId;
  readonly metadataIndex: number;
}

export function senderOf({ nodeId, state }: MetadataReplica): Sender {
  return { node: nodeId, metadataIndex: state.index };
}

/** Resolves once this node knows all that the sender knew. Rejects with a `MetadataUnavailableError`. */
export async function catchUpWith(metadata: MetadataReplica, { node, metadataIndex }: Sender): Promise<void> {
  if (metadata.state.index < metadataIndex) await metadata.catchUp(metadataIndex, node);
}
