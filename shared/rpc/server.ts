import { describeError } from '../error-description.ts';
import type { Clock, Timer } from '../host/clock.ts';
import { type CallerEnvelope, type Output, type Poll, type Request, tickMsFor } from './envelope.ts';
import { RpcStoppedError } from './errors.ts';
import { HandlerContext } from './handler-context.ts';
import type { Handlers } from './handlers.ts';
import type { Delivery, Route, Wire } from './wire.ts';

/** How many requests are remembered, at least, so that a repeat of one is not run. */
const REMEMBERED_REQUESTS = 16_384;

/** Runs the requests of other processes. */
export class Server {
  private readonly running = new Map<string, Service>();
  private recent = new Set<string>();
  private older = new Set<string>();

  constructor(
    private readonly clock: Clock,
    private readonly wire: Wire,
    private readonly handlers: Handlers,
  ) {}

  receive({ from, lane, envelope }: Delivery<CallerEnvelope>): void {
    const key = `${from}/${envelope.id}`;
    const service = this.running.get(key);
    if (envelope.kind === 'cancel') {
      service?.abort(new Error('the caller cancelled'));
    } else if (envelope.kind === 'poll') {
      const { id, attempt } = envelope;
      if (service !== undefined) service.poll(envelope);
      else this.wire.send({ to: from, lane, compress: false }, { kind: 'unknown', id, attempt });
    } else if (this.remember(`${key}/${envelope.attempt}`) && service === undefined) {
      const route = { to: from, lane, compress: this.handlers.compresses(envelope.kind, envelope.method) };
      const started = new Service(this.clock, this.wire, route, envelope, new HandlerContext(from));
      this.running.set(key, started);
      void started.run(this.handlers).finally(() => this.running.delete(key));
    }
  }

  stop(): void {
    for (const service of this.running.values()) service.abort(new RpcStoppedError());
  }

  /** False if it was known already. */
  private remember(key: string): boolean {
    if (this.recent.has(key) || this.older.has(key)) return false;
    if (this.recent.size === REMEMBERED_REQUESTS) [this.older, this.recent] = [this.recent, new Set()];
    this.recent.add(key);
    return true;
  }
}

/** The serving end of one exchange. Once aborted it says nothing more: the caller has gone, or will find it gone. */
class Service {
  private sent = 0;
  private sentBytes = 0;
  private consumedBytes = 0;
  private silentMs = 0;
  private timer: Timer | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly wire: Wire,
    private readonly route: Route,
    private readonly request: Request,
    private readonly context: HandlerContext,
  ) {}

  async run(handlers: Handlers): Promise<void> {
    const { kind, method, body } = this.request;
    const { context } = this;
    this.watchCaller();
    try {
      const work =
        kind === 'call' ? handlers.call(method, body, context) : this.pump(handlers.stream(method, body, context));
      this.emit({ kind: 'end', body: await work });
    } catch (error) {
      this.emit({ kind: 'failure', error: describeError(error) });
    } finally {
      this.timer?.cancel();
    }
  }

  poll({ id, consumedBytes }: Poll): void {
    if (this.context.isAborted) return;
    this.silentMs = 0;
    this.consumedBytes = Math.max(this.consumedBytes, consumedBytes);
    this.wire.send(this.route, { kind: 'running', id, sent: this.sent });
    this.wake?.();
  }

  abort(reason: Error): void {
    this.context.abort(reason);
    this.timer?.cancel();
    this.wake?.();
  }

  private async pump(items: AsyncIterable<unknown>): Promise<void> {
    for await (const body of items) {
      this.emit({ kind: 'item', body });
      while (!this.context.isAborted && this.sentBytes - this.consumedBytes >= this.request.windowBytes) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
      if (this.context.isAborted) return;
    }
  }

  private emit(output: Output): void {
    if (this.context.isAborted) return;
    this.sentBytes += this.wire.send(this.route, { ...output, id: this.request.id, sequence: this.sent }).plainBytes;
    this.sent++;
  }

  private watchCaller(): void {
    const { patienceMs } = this.request;
    const tickMs = tickMsFor(patienceMs);
    this.timer = this.clock.after(tickMs, () => {
      this.silentMs += tickMs;
      if (this.silentMs > patienceMs) this.abort(new Error('the caller went away'));
      else this.watchCaller();
    });
  }
}
