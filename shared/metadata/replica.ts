import type { NodeId } from '../ids.ts';
import type { Command, DeleteRequest } from './commands.ts';
import type { MetadataState } from './state.ts';

export type Readiness = { readonly ready: true } | { readonly ready: false; readonly reason: string };

/** A data node's view of the metadata: a durable local copy that follows the log. */
export interface MetadataReplica {
  readonly nodeId: NodeId;
  /** Already on this node's disk. */
  readonly state: MetadataState;
  readonly liveness: Liveness;

  /**
   * Calls `listener` as soon as `state` has changed, possibly by many commands at once. Proposers wait for a promise
   * that it returns, so return one only for short work. Returns the function that ends the calls.
   */
  onChange(listener: ChangeListener): () => void;

  /**
   * Resolves once the command is durable and this node and every reachable one have applied it.
   * Rejects with `CommandRefusedError` or `MetadataUnavailableError`.
   */
  propose(command: Command): Promise<void>;

  /** Proposes a tombstone that is newer than every reachable node's clock. */
  delete(request: DeleteRequest): Promise<void>;

  /**
   * Resolves once `state.index` is at least `index`, fetching from `from` (the peer that mentioned it) or from any other
   * copy. Rejects with `MetadataUnavailableError` if none can be reached.
   */
  catchUp(index: number, from?: NodeId): Promise<void>;

  /**
   * Call it before acting on `state` for a client. It is cheap unless this node has been paused or cut off, and then
   * catches up first. False if that fails, so that `state` may lack acknowledged changes.
   */
  refresh(): Promise<boolean>;
  /** Cheap. A node that is not ready, such as one whose clock is far from the others', must not give writes a version. */
  readiness(): Readiness;
}

export type ChangeListener = (state: MetadataState, previous: MetadataState) => void | Promise<void>;

/** What a member's latest heartbeat said. */
export interface PeerStatus {
  readonly up: boolean;
  /** Differs each time the peer's process starts. */
  readonly processId: string;
  /** How far the peer's wall clock is ahead of ours. */
  readonly skewMs: number;
  /** What the peer gave to `attach`. Kept while the peer is down. */
  readonly attachment: Uint8Array;
}

/** Which members this process hears from. Another process may see it differently. */
export interface Liveness {
  /** True of this process itself, and for the first few seconds of members not yet heard from. */
  isUp(member: NodeId): boolean;
  /** Undefined for this process, and for a member not heard from since this process started. */
  peer(member: NodeId): PeerStatus | undefined;
  /** Calls `listener` when a member comes up (also after a restart too quick to be seen as down) or goes down. */
  onChange(listener: (member: NodeId, up: boolean) => void): () => void;
  /** Calls `listener` for each heartbeat received. */
  onHeartbeat(listener: (member: NodeId, status: PeerStatus) => void): () => void;
  /** Sets the source of the few kilobytes that each of our heartbeats carries. */
  attach(read: () => Uint8Array): void;
  /** Sends a heartbeat now, so that peers learn of a new attachment without waiting for the next. */
  announce(): void;
}
