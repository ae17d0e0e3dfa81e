import type { CallMethod, StreamMethod, Topic } from './method.ts';
import type { Peer } from './peer.ts';

export interface RequestContext {
  /** The calling process, which can be called back at this address. */
  readonly caller: Peer;
  /** Aborts when the caller cancels, gives up or dies, and when this side stops. */
  readonly signal: AbortSignal;
}

export type CallHandler<Request, Reply> = (request: Request, context: RequestContext) => Reply | Promise<Reply>;
export type StreamHandler<Request, Item> = (request: Request, context: RequestContext) => AsyncIterable<Item>;

export interface CallOptions {
  readonly signal?: AbortSignal;
  /** Replaces the method's own. */
  readonly timeoutMs?: number;
  /** Called whenever nobody is found at the address. The call goes on while the peer may only be changing servers. */
  readonly onAbsent?: () => void;
}

/**
 * Calls, streams and broadcasts between the processes of one cluster. Calls and streams fail with `PeerDownError`,
 * `NoAnswerError`, `RemoteError` or the signal's reason. Methods that return a function are undone by calling it.
 */
export interface Rpc {
  /** This process's own address, new at each start. */
  readonly self: Peer;
  /** Also answers at `peer`. Register the handlers first. */
  listen(peer: Peer): () => void;

  handle<Request, Reply>(method: CallMethod<Request, Reply>, handler: CallHandler<Request, Reply>): () => void;
  /** The handler runs at most once for each call, unless the method is idempotent. */
  call<Request, Reply>(
    peer: Peer,
    method: CallMethod<Request, Reply>,
    request: Request,
    options?: CallOptions,
  ): Promise<Reply>;

  /** An item belongs to the reader once it is yielded: do not reuse its buffers. */
  handleStream<Request, Item>(method: StreamMethod<Request, Item>, handler: StreamHandler<Request, Item>): () => void;
  /** Yields every item once and in order, or fails. Starts at the first `next`; leaving early stops the handler. */
  stream<Request, Item>(
    peer: Peer,
    method: StreamMethod<Request, Item>,
    request: Request,
    options?: CallOptions,
  ): AsyncGenerator<Item, void>;

  /** Tells every subscriber, those in this process too. Any of them may miss it or hear it twice. */
  publish<Message>(topic: Topic<Message>, message: Message): void;
  subscribe<Message>(topic: Topic<Message>, listener: (message: Message, sender: Peer) => void): () => void;

  /** Tells when this process is cut off from all others, however briefly, and when it is back. */
  onConnectionChange(listener: (isConnected: boolean) => void): () => void;

  /** Fails what is outstanding, aborts running handlers and stops listening. The transport stays open. */
  stop(): void;
}
