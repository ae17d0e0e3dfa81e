import type { Clock, Timer } from '../host/clock.ts';
import { type CallerEnvelope, type Output, type Request, type ServerEnvelope, tickMsFor } from './envelope.ts';
import { NoAnswerError, type NoAnswerReason, PeerDownError } from './errors.ts';
import type { Method } from './method.ts';
import type { Peer } from './peer.ts';
import type { PeerStatistics } from './statistics.ts';
import type { Delivery, Wire } from './wire.ts';

const FIRST_RESEND_MS = 25;
const LONGEST_RESEND_MS = 200;

export interface ExchangePlan {
  readonly peer: Peer;
  readonly method: Method;
  readonly request: Omit<Request, 'attempt'>;
  readonly idempotent: boolean;
  readonly onAbsent: (() => void) | undefined;
}

/** The receipt of a request is odd and that of a poll even. Both name their exchange. */
export function exchangeIdOf(receipt: number): number {
  return Math.floor(receipt / 2);
}

/** The calling end of one call or stream. It puts outputs in order, and notices when they stop coming. */
export class Exchange {
  isRetried = false;
  private attempt = 0;
  private isRequestOut = false;
  private resendMs = FIRST_RESEND_MS;
  /** By sequence number. The server's window bounds them. */
  private readonly outputs = new Map<number, { readonly output: Output; readonly plainBytes: number }>();
  private taken = 0;
  /** How many outputs have arrived without a gap. */
  private received = 0;
  private receivedAtLastTick = 0;
  /** How many outputs the server is known to have sent, and how many that was at the previous tick. */
  private owed = 0;
  private owedAtLastTick = 0;
  private consumedBytes = 0;
  private reportedBytes = 0;
  private silentMs = 0;
  private isOver = false;
  private failure: { readonly error: unknown } | undefined;
  private tickTimer: Timer | undefined;
  private resendTimer: Timer | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly wire: Wire,
    readonly plan: ExchangePlan,
    private readonly statistics: PeerStatistics,
  ) {}

  start(): void {
    this.sendRequest();
    this.scheduleTick();
  }

  /** The next output, once it has come. */
  async next(): Promise<Output> {
    while (this.failure === undefined && this.taken === this.received) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const next = this.outputs.get(this.taken);
    if (this.failure !== undefined || next === undefined) throw this.failure?.error;
    this.outputs.delete(this.taken++);
    this.consumedBytes += next.plainBytes;
    if (!this.isOver && this.consumedBytes - this.reportedBytes >= this.plan.request.windowBytes / 2) this.poll();
    return next.output;
  }

  receive({ envelope, plainBytes, wireBytes }: Delivery<ServerEnvelope>): void {
    this.statistics.counters.bytesRx += wireBytes;
    if (this.isOver) return;
    this.silentMs = 0;
    if (envelope.kind === 'running') {
      this.owed = Math.max(this.owed, envelope.sent);
    } else if (envelope.kind === 'unknown') {
      // Whatever ended the exchange is either just behind this message or lost.
      if (envelope.attempt === this.attempt) this.owed = Number.POSITIVE_INFINITY;
    } else if (envelope.sequence >= this.received) {
      this.outputs.set(envelope.sequence, { output: envelope, plainBytes });
      this.advance();
    }
  }

  /** Nobody listened at the peer's address. While it `mayReturn`, that is taken for a change of server. */
  undelivered(receipt: number, mayReturn: boolean): void {
    if (this.isOver || !this.isRequestOut) return;
    this.plan.onAbsent?.();
    if (receipt % 2 === 0) {
      if (!mayReturn) this.giveUp('went away');
      return;
    }
    this.isRequestOut = false;
    if (mayReturn) {
      this.resendTimer = this.clock.after(this.resendMs, () => this.retry());
      this.resendMs = Math.min(2 * this.resendMs, LONGEST_RESEND_MS);
    } else if (this.attempt === 0) {
      this.fail(new PeerDownError(this.plan.peer));
    } else {
      this.giveUp('went away');
    }
  }

  giveUp(reason: NoAnswerReason): void {
    this.fail(new NoAnswerError(this.plan.peer, this.plan.method.name, reason));
  }

  /** Makes `next` throw `error`. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.close();
    this.wake?.();
  }

  /** Stops the handler, if it may still be running. */
  close(): void {
    if (!this.isOver && this.isRequestOut) this.send({ kind: 'cancel', id: this.plan.request.id });
    this.finish();
  }

  private finish(): void {
    this.isOver = true;
    this.tickTimer?.cancel();
    this.resendTimer?.cancel();
  }

  private advance(): void {
    for (let next = this.outputs.get(this.received); next !== undefined; next = this.outputs.get(++this.received)) {
      if (next.output.kind !== 'item') this.finish();
    }
    this.wake?.();
  }

  private scheduleTick(): void {
    const tickMs = tickMsFor(this.plan.request.patienceMs);
    this.tickTimer = this.clock.after(tickMs, () => {
      this.silentMs += tickMs;
      this.tick();
      if (!this.isOver) this.scheduleTick();
    });
  }

  private tick(): void {
    if (this.silentMs > this.plan.request.patienceMs) {
      this.giveUp('timed out');
    } else if (this.received >= this.owedAtLastTick || this.received > this.receivedAtLastTick) {
      this.owedAtLastTick = this.owed;
      this.receivedAtLastTick = this.received;
      if (this.isRequestOut) this.poll();
    } else if (this.plan.idempotent) {
      this.attempt++;
      this.retry();
    } else {
      this.giveUp('lost a message');
    }
  }

  private retry(): void {
    this.isRetried = true;
    this.statistics.counters.retries++;
    this.sendRequest();
  }

  private sendRequest(): void {
    const { request } = this.plan;
    this.resendTimer?.cancel();
    this.send({ ...request, attempt: this.attempt }, 2 * request.id + 1);
    this.isRequestOut = true;
    this.owed = 0;
    this.owedAtLastTick = 0;
  }

  private poll(): void {
    const { id } = this.plan.request;
    this.reportedBytes = this.consumedBytes;
    this.send({ kind: 'poll', id, attempt: this.attempt, consumedBytes: this.consumedBytes }, 2 * id);
  }

  private send(envelope: CallerEnvelope, receipt?: number): void {
    const { peer, method } = this.plan;
    const route = { to: peer, lane: method.lane, compress: method.compress };
    this.statistics.counters.bytesTx += this.wire.send(route, envelope, receipt).wireBytes;
  }
}
