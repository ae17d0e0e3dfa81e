import type { NodeId } from '../../../shared/ids.ts';
import { defineCall } from '../../../shared/rpc/method.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import type { Context } from '../context.ts';
import { catchUpWith, type Sender, senderOf } from '../sender.ts';
import { untilAborted } from '../until-aborted.ts';
import { Wakeup } from '../wakeup.ts';
import type { OwnDebts } from './own-debts.ts';
import type { PeerDebts } from './peer-debts.ts';

const ASK_TIMEOUT_MS = 1000;
const ASK_AGAIN_MS = 250;
/** Keeps a very small `replica-wait` from making ordinary work look like a pause. */
const SHORTEST_PAUSE_MS = 200;

interface Briefing {
  readonly sender: Sender;
  readonly report: Uint8Array;
  readonly relayed: ReadonlyMap<NodeId, Uint8Array>;
}

const BRIEF = defineCall<undefined, Briefing>({ name: 'lag.brief', version: 1, timeoutMs: ASK_TIMEOUT_MS });

/**
 * Notices when writes may have been acknowledged without this node: it has just started, stood still, or been cut off.
 * It then counts as behind until every peer that is up, and at least one, has said what it holds for this node.
 */
export class OutageWatch {
  /** Counts outages. A briefing is good only for the outage during which it was asked for. */
  private outage = 1;
  private briefedOutage = 0;
  private isConnected = true;
  private lastTickMs: number;
  private briefing: Promise<void> | undefined;
  private readonly wakeup: Wakeup;
  /** A write goes on without an owner after `replica-wait`, so any pause nearly that long counts. */
  private readonly pauseMs: number;

  constructor(
    private readonly context: Context,
    private readonly own: OwnDebts,
    private readonly peers: PeerDebts,
    replicaWaitMs: number,
  ) {
    this.wakeup = new Wakeup(context.host.clock);
    this.lastTickMs = context.host.clock.monotonicMs();
    this.pauseMs = Math.max(SHORTEST_PAUSE_MS, replicaWaitMs * 0.9);
  }

  /** Returns the functions that stop the watching. */
  start(): (() => void)[] {
    const { rpc, metadata, supervisor } = this.context;
    supervisor.repeat('pause-watch', this.pauseMs / 3, () => this.tick());
    supervisor.run('outage-watch', (signal) => this.keepBriefed(signal));
    return [
      rpc.handle(BRIEF, () => ({
        sender: senderOf(metadata),
        report: this.own.report(),
        relayed: this.peers.reports(),
      })),
      rpc.onConnectionChange((isConnected) => {
        this.isConnected = isConnected;
        this.beginOutage();
      }),
      metadata.liveness.onChange((_, up) => (up || this.hearsAnyone() ? this.wakeup.wake() : this.beginOutage())),
    ];
  }

  isBehind(): boolean {
    this.tick();
    return this.briefedOutage !== this.outage && this.peerIds().length > 0;
  }

  /** Gives a briefing that is under way a moment to finish. */
  async settle(signal: AbortSignal): Promise<void> {
    if (!this.isBehind()) return;
    const { clock } = this.context.host;
    await clock.yield();
    if (this.briefing === undefined) return;
    const settled = new Wakeup(clock);
    const wake = (): void => settled.wake();
    this.briefing.then(wake, wake);
    await settled.wait(ASK_TIMEOUT_MS + ASK_AGAIN_MS, signal);
  }

  /** Also runs before each read, which after a pause may come before the timer. */
  private tick(): void {
    const nowMs = this.context.host.clock.monotonicMs();
    if (nowMs - this.lastTickMs >= this.pauseMs) this.beginOutage();
    this.lastTickMs = nowMs;
  }

  private beginOutage(): void {
    this.outage++;
    this.wakeup.wake();
  }

  private async keepBriefed(signal: AbortSignal): Promise<void> {
    for (;;) {
      if (this.briefedOutage !== this.outage && this.isConnected) {
        this.briefing = this.askEveryPeer(signal);
        await this.briefing;
        this.briefing = undefined;
      }
      await this.wakeup.wait(Number.POSITIVE_INFINITY, signal);
    }
  }

  private async askEveryPeer(signal: AbortSignal): Promise<void> {
    const { outage } = this;
    const answers = await Promise.all(this.peerIds().map((peer) => this.ask(peer, outage, signal)));
    if (answers.length === 0 || answers.includes(true)) this.briefedOutage = outage;
  }

  /** False if the peer is down. Heartbeats are not trusted to say so beforehand: they were missed too. */
  private async ask(peer: NodeId, outage: number, signal: AbortSignal): Promise<boolean> {
    const { rpc, metadata, host } = this.context;
    while (outage === this.outage) {
      try {
        const { sender, report, relayed } = await rpc.call(nodePeer(peer), BRIEF, undefined, { signal });
        await untilAborted(catchUpWith(metadata, sender), signal);
        this.peers.hear(peer, report);
        for (const [other, bytes] of relayed) this.peers.hearRelayed(other, bytes);
        return true;
      } catch {
        if (!metadata.liveness.isUp(peer)) break;
        await host.clock.sleep(ASK_AGAIN_MS, signal);
      }
    }
    return false;
  }

  private peerIds(): NodeId[] {
    const { state, nodeId } = this.context.metadata;
    return state.nodes.map((node) => node.id).filter((id) => id !== nodeId);
  }

  private hearsAnyone(): boolean {
    const { state, liveness } = this.context.metadata;
    return [...state.nodes, ...state.coordinators].some(({ id }) => liveness.peer(id)?.up);
  }
}
