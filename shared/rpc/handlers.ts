import type { Request } from './envelope.ts';
import { type Method, wireName } from './method.ts';
import type { RequestContext } from './rpc.ts';

type Kind = Request['kind'];

interface Entry {
  readonly handler: (request: never, context: RequestContext) => unknown;
  readonly compress: boolean;
}

/** The peer has no such method, or not in that version. */
class UnknownMethodError extends Error {
  override readonly name = 'UnknownMethodError';
}

/** The methods that this process serves, to itself and to others. */
export class Handlers {
  private readonly entries = { call: new Map<string, Entry>(), stream: new Map<string, Entry>() };

  add(kind: Kind, method: Method, handler: Entry['handler']): () => void {
    const name = wireName(method);
    if (this.entries[kind].has(name)) throw new Error(`${name} already has a handler`);
    this.entries[kind].set(name, { handler, compress: method.compress });
    return () => void this.entries[kind].delete(name);
  }

  compresses(kind: Kind, name: string): boolean {
    return this.entries[kind].get(name)?.compress ?? false;
  }

  async call(name: string, request: unknown, context: RequestContext): Promise<unknown> {
    return this.invoke('call', name, request, context);
  }

  async *stream(name: string, request: unknown, context: RequestContext): AsyncGenerator<unknown, void> {
    yield* this.invoke('stream', name, request, context) as AsyncIterable<unknown>;
  }

  private invoke(kind: Kind, name: string, request: unknown, context: RequestContext): unknown {
    const entry = this.entries[kind].get(name);
    if (entry === undefined) throw new UnknownMethodError(`the peer does not serve ${name}`);
    return entry.handler(request as never, context);
  }
}
