/** The RPC protocol, specified in docs/formats/rpc.md. An exchange is one call or stream, numbered by its caller. */
import type { ErrorDescription } from '../error-description.ts';

export interface Request {
  readonly kind: 'call' | 'stream';
  readonly id: number;
  readonly attempt: number;
  readonly method: string;
  readonly body: unknown;
  /** How long the server should go on without hearing from the caller. */
  readonly patienceMs: number;
  readonly windowBytes: number;
}

/** Shows that the caller lives, opens the window, and asks how the exchange stands. */
export interface Poll {
  readonly kind: 'poll';
  readonly id: number;
  readonly attempt: number;
  readonly consumedBytes: number;
}

export type CallerEnvelope = Request | Poll | { readonly kind: 'cancel'; readonly id: number };

/** What a handler produces. A call has only an `end`, which carries its reply, or a `failure`. */
export type Output =
  | { readonly kind: 'item' | 'end'; readonly body: unknown }
  | { readonly kind: 'failure'; readonly error: ErrorDescription };

export type ServerEnvelope =
  | (Output & { readonly id: number; readonly sequence: number })
  /** Answers a poll: the handler is running, and has sent this many outputs. */
  | { readonly kind: 'running'; readonly id: number; readonly sent: number }
  /** Answers a poll: the request never came, or the exchange is over. */
  | { readonly kind: 'unknown'; readonly id: number; readonly attempt: number };

export type Envelope = CallerEnvelope | ServerEnvelope | { readonly kind: 'broadcast'; readonly body: unknown };

const LONGEST_TICK_MS = 500;

/**
 * How often a caller polls, and a server checks on it. Silence is counted in ticks, not measured, so that a process
 * that was itself stalled does not blame its peer.
 */
export function tickMsFor(patienceMs: number): number {
  return Math.max(1, Math.min(LONGEST_TICK_MS, patienceMs / 4));
}
