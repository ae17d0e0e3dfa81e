import type { Peer } from './peer.ts';
import type { RequestContext } from './rpc.ts';

/** Making an `AbortSignal` costs as much as the rest of a local call, so only a handler that asks gets one made. */
export class HandlerContext implements RequestContext {
  private controller: AbortController | undefined;

  constructor(readonly caller: Peer) {}

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  get isAborted(): boolean {
    return this.controller?.signal.aborted ?? false;
  }

  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }
}
