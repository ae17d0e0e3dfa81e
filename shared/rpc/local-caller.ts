import { onAbort } from '../abort.ts';
import { describeError } from '../error-description.ts';
import type { Clock } from '../host/clock.ts';
import type { Caller, Invocation } from './caller.ts';
import { NoAnswerError, RemoteError, RpcStoppedError } from './errors.ts';
import { HandlerContext } from './handler-context.ts';
import type { Handlers } from './handlers.ts';
import { wireName } from './method.ts';
import type { Peer } from './peer.ts';

/** Runs this process's calls to itself. Nothing is encoded or copied, yet they fail just as remote ones do. */
export class LocalCaller implements Caller {
  private readonly running = new Set<(reason: unknown) => void>();

  constructor(
    private readonly clock: Clock,
    private readonly handlers: Handlers,
    private readonly self: Peer,
  ) {}

  async call({ peer, method, request, timeoutMs, signal }: Invocation): Promise<unknown> {
    const visit = this.begin(peer, signal);
    const deadline = this.clock.after(timeoutMs, () => visit.abort(new NoAnswerError(peer, method.name, 'timed out')));
    try {
      return await visit.await(this.handlers.call(wireName(method), request, visit.context));
    } finally {
      deadline.cancel();
      visit.end();
    }
  }

  async *stream({ peer, method, request, signal }: Invocation): AsyncGenerator<unknown, void> {
    const visit = this.begin(peer, signal);
    const items = this.handlers.stream(wireName(method), request, visit.context);
    let isDone = false;
    try {
      while (!isDone) {
        visit.context.signal.throwIfAborted();
        const next = await visit.await(items.next());
        if (next.done) isDone = true;
        else yield next.value;
      }
    } finally {
      if (!isDone) visit.abort(new Error('the caller cancelled'));
      visit.end();
      // As with a remote handler, the reader neither waits for its clean-up nor hears of a failure in it.
      items.return().catch(() => undefined);
    }
  }

  stop(): void {
    for (const abort of this.running) abort(new RpcStoppedError());
  }

  private begin(peer: Peer, callerSignal: AbortSignal | undefined): Visit {
    const context = new HandlerContext(this.self);
    let interrupt: ((reason: unknown) => void) | undefined;
    const abort = (reason: unknown): void => {
      interrupt?.(reason);
      context.abort(reason);
    };
    const stopListening = onAbort(callerSignal, abort);
    this.running.add(abort);
    return {
      context,
      abort,
      await: (work) =>
        new Promise((resolve, reject) => {
          interrupt = reject;
          work.then(resolve, (error) => reject(new RemoteError(peer, describeError(error))));
          if (context.isAborted) reject(context.signal.reason);
        }),
      end: () => {
        stopListening();
        this.running.delete(abort);
      },
    };
  }
}

/** One run of a handler. */
interface Visit {
  readonly context: HandlerContext;
  abort(reason: unknown): void;
  /** Settles as `work` does, or at once when the visit is aborted. */
  await<T>(work: Promise<T>): Promise<T>;
  end(): void;
}
