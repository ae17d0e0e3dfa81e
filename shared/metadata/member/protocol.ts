/** The messages that members exchange about metadata. All go to a process's own address, learnt from its heartbeats. */
import type { NodeId } from '../../ids.ts';
import { defineCall, defineTopic } from '../../rpc/method.ts';
import type { Proposal } from '../commands.ts';
import type { Position } from '../log/position.ts';
import type { MemberProfile, Role } from '../state.ts';

/** What a process says about itself. */
export interface SelfReport {
  readonly role: Role;
  /** Undefined until it has registered. */
  readonly member: NodeId | undefined;
  /** For a data node, that it answers its peers; for a coordinator, that it can append to the log. */
  readonly serving: boolean;
  readonly position: Position;
  /** The latest time of its hybrid clock; 0 for a coordinator. */
  readonly clockMicros: number;
  readonly attachment: Uint8Array;
  /** Set by a coordinator that wants new members to wait for an operator. */
  readonly isAutoJoinOff?: true;
  /** Set while it so waits. */
  readonly applicant?: Applicant;
}

/** What an operator's command needs in order to register a process. */
export interface Applicant {
  readonly role: Role;
  readonly identity: string;
  readonly profile: MemberProfile;
}

export interface Heartbeat extends SelfReport {
  /** A `roll-call` asks everyone for a heartbeat at once. A `farewell` is the last of a process that stops. */
  readonly kind: 'beat' | 'roll-call' | 'farewell';
  readonly sequence: number;
  readonly uptimeMs: number;
  readonly wallMicros: number;
}

export const HEARTBEAT = defineTopic<Heartbeat>({ name: 'meta.heartbeat', version: 1 });

/** Proves that a process is alive now, which a heartbeat that was delayed on its way does not. */
export const UPTIME = defineCall<null, number>({ name: 'meta.uptime', version: 1, idempotent: true, timeoutMs: 2000 });

export type FetchReply =
  | { readonly kind: 'entries'; readonly frames: readonly Uint8Array[] }
  /** `forked` says that the asker's last entry is known not to be part of this history. */
  | { readonly kind: 'snapshot'; readonly frame: Uint8Array; readonly forked: boolean };

/** Asks for whatever comes after the given position. */
export const FETCH = defineCall<Position, FetchReply>({
  name: 'meta.fetch',
  version: 1,
  idempotent: true,
  timeoutMs: 5000,
});

/** Has the callee catch up with the caller, who is at the given position. Answers with its own position, once that has taken effect. */
export const ADVANCE = defineCall<Position, Position>({ name: 'meta.advance', version: 1, idempotent: true });

export interface ProposeRequest {
  readonly proposal: Proposal;
  /** The proposer's copy, which may show that the stream has lost entries. */
  readonly position: Position;
}

/** Served by coordinators, which answer after their own fsync, with a position at or after the proposal's entry. */
export const PROPOSE = defineCall<ProposeRequest, Position>({
  name: 'meta.propose',
  version: 1,
  idempotent: true,
  timeoutMs: 5000,
});

/** Served by data nodes: a hybrid time above that of every write that the node has seen. */
export const READ_CLOCK = defineCall<null, number>({ name: 'meta.clock', version: 1, idempotent: true });
