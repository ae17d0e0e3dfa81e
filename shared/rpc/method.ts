import type { Lane } from '../transport/transport.ts';

/*
 * A message may hold null, undefined, booleans, numbers, bigints, strings, arrays, plain objects, Maps, Sets and typed
 * arrays; all arrive exactly as sent. A call to oneself passes the very objects, so neither side may change them.
 */

interface Named {
  readonly name: string;
  /** Raise it when the messages change shape. A server may handle several versions of one name. */
  readonly version: number;
}

export interface Method extends Named {
  readonly lane: Lane;
  /** False where the messages are mostly bytes that are already compressed. */
  readonly compress: boolean;
  /** For a call, the longest wait for the reply. For a stream, the longest that either side may give no sign of life. */
  readonly timeoutMs: number;
}

export interface CallMethod<Request, Reply> extends Method {
  /** Whether running it twice is harmless. If so, a call whose request or reply was lost is sent again. */
  readonly idempotent: boolean;
  /** Never set: it carries the types. */
  readonly signature?: (request: Request) => Reply;
}

export interface StreamMethod<Request, Item> extends Method {
  /** The server pauses once it is this far ahead of the reader. */
  readonly windowBytes: number;
  /** Never set: it carries the types. */
  readonly signature?: (request: Request) => Item;
}

export interface Topic<Message> extends Named {
  /** Never set: it carries the type. */
  readonly signature?: (message: Message) => Message;
}

const DEFAULTS = { lane: 'main', compress: true, timeoutMs: 10_000 } as const;

export function defineCall<Request, Reply>(
  method: Named & Partial<CallMethod<Request, Reply>>,
): CallMethod<Request, Reply> {
  return { ...DEFAULTS, idempotent: false, ...method };
}

export function defineStream<Request, Item>(
  method: Named & Partial<StreamMethod<Request, Item>>,
): StreamMethod<Request, Item> {
  return { ...DEFAULTS, windowBytes: 2 * 1024 * 1024, ...method };
}

export function defineTopic<Message>(topic: Named): Topic<Message> {
  return topic;
}

/** How a method or topic is named on the wire. */
export function wireName({ name, version }: Named): string {
  return `${name}.v${version}`;
}
