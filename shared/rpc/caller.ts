import { onAbort } from '../abort.ts';
import type { Clock } from '../host/clock.ts';
import type { Output, Request, ServerEnvelope } from './envelope.ts';
import { NoAnswerError, RemoteError, RpcStoppedError } from './errors.ts';
import { Exchange, exchangeIdOf } from './exchange.ts';
import { type Method, wireName } from './method.ts';
import type { Peer } from './peer.ts';
import { CallerStatistics } from './statistics.ts';
import type { Delivery, Wire } from './wire.ts';

/** Only the latest absences matter, and the addresses of dead processes would pile up. */
const MAX_ABSENT_PEERS = 1024;

/** One call or stream, with its options settled. */
export interface Invocation {
  readonly peer: Peer;
  readonly method: Method & { readonly idempotent?: boolean; readonly windowBytes?: number };
  readonly request: unknown;
  readonly timeoutMs: number;
  readonly signal: AbortSignal | undefined;
  readonly onAbsent: (() => void) | undefined;
}

export interface Caller {
  call(invocation: Invocation): Promise<unknown>;
  stream(invocation: Invocation): AsyncGenerator<unknown, void>;
  stop(): void;
}

/** Sends calls and streams to other processes. */
export class RemoteCaller implements Caller {
  readonly statistics = new CallerStatistics();
  private readonly exchanges = new Map<number, Exchange>();
  private readonly absentSinceMs = new Map<Peer, number>();
  private nextId = 0;

  constructor(
    private readonly clock: Clock,
    private readonly wire: Wire,
    private readonly failoverMs: number,
  ) {}

  async call(invocation: Invocation): Promise<unknown> {
    return (await this.converse('call', invocation).next()).value;
  }

  async *stream(invocation: Invocation): AsyncGenerator<unknown, void> {
    const { totals } = this.statistics;
    totals.totalStreams++;
    totals.liveStreams++;
    try {
      yield* this.converse('stream', invocation);
    } finally {
      totals.liveStreams--;
    }
  }

  receive(delivery: Delivery<ServerEnvelope>): void {
    const exchange = this.exchanges.get(delivery.envelope.id);
    if (exchange === undefined) return;
    this.absentSinceMs.delete(exchange.plan.peer);
    exchange.receive(delivery);
  }

  /** Callers wait for an absent peer only for the first `failoverMs` of its absence, so a dead one costs them nothing. */
  undelivered(receipt: number): void {
    const exchange = this.exchanges.get(exchangeIdOf(receipt));
    if (exchange === undefined) return;
    const nowMs = this.clock.monotonicMs();
    const sinceMs = this.absentSinceMs.get(exchange.plan.peer) ?? nowMs;
    if (this.absentSinceMs.size > MAX_ABSENT_PEERS) this.absentSinceMs.clear();
    this.absentSinceMs.set(exchange.plan.peer, sinceMs);
    exchange.undelivered(receipt, nowMs - sinceMs < this.failoverMs);
  }

  stop(): void {
    for (const exchange of this.exchanges.values()) exchange.fail(new RpcStoppedError());
  }

  /** Yields a stream's items, and returns a call's reply. */
  private async *converse(kind: Request['kind'], invocation: Invocation): AsyncGenerator<unknown, unknown> {
    const { peer, method, request: body, timeoutMs, signal, onAbsent } = invocation;
    const { idempotent = false, windowBytes = 0 } = method;
    const request = { kind, id: this.nextId++, method: wireName(method), body, patienceMs: timeoutMs, windowBytes };
    const statistics = this.statistics.of(peer, method.name);
    const exchange = new Exchange(this.clock, this.wire, { peer, method, request, idempotent, onAbsent }, statistics);
    const startedMs = this.clock.monotonicMs();
    const deadline = kind === 'call' ? this.clock.after(timeoutMs, () => exchange.giveUp('timed out')) : undefined;
    const stopListening = onAbort(signal, (reason) => exchange.fail(reason));
    this.exchanges.set(request.id, exchange);
    this.statistics.totals.rpcCalls++;
    statistics.counters.calls++;
    statistics.counters.inFlight++;
    try {
      exchange.start();
      let output: Output = await exchange.next();
      statistics.recordLatency(this.clock.monotonicMs() - startedMs);
      for (; output.kind === 'item'; output = await exchange.next()) yield output.body;
      if (output.kind === 'failure') throw new RemoteError(peer, output.error);
      return output.body;
    } catch (error) {
      if (!signal?.aborted) this.countFailure(invocation, error);
      throw error;
    } finally {
      deadline?.cancel();
      stopListening();
      exchange.close();
      this.exchanges.delete(request.id);
      statistics.counters.inFlight--;
      if (exchange.isRetried) this.statistics.totals.rpcRetries++;
    }
  }

  private countFailure({ peer, method }: Invocation, error: unknown): void {
    const { counters } = this.statistics.of(peer, method.name);
    this.statistics.totals.rpcFailures++;
    counters.failures++;
    if (error instanceof NoAnswerError && error.reason === 'timed out') counters.timeouts++;
  }
}
