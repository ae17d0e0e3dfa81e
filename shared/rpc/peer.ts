import type { Branded, NodeId } from '../ids.ts';

/** An address that calls can be sent to. It is plain text, so it can be a map key, a log value or part of a message. */
export type Peer = Branded<string, 'Peer'>;

export function nodePeer(id: NodeId): Peer {
  return `node.${id}` as Peer;
}

/** One run of one process, which has this address before it has registered as anything. */
export function processPeer(id: string): Peer {
  return `process.${id}` as Peer;
}
