import type { Clock } from '../../host/clock.ts';
import type { Rpc } from '../../rpc/rpc.ts';
import type { Membership } from './membership.ts';

/** The longest that a request waits to learn what was missed, since some member may have hung. */
const ANSWER_WAIT_MS = 1000;

/**
 * Knows whether changes may have been acknowledged without this process, because it stood still, lost its connection,
 * heard nobody or could not store them. The next heartbeat would tell it, but requests can come first.
 */
export class Freshness {
  readonly stop: () => void;
  /** Counts lapses. An answer is good only for the lapse after which it was asked for. */
  private lapse = 0;
  private confirmedLapse = 0;
  private isConnected = true;
  private lastTickMs: number;
  private asking: Promise<void> | undefined;

  constructor(
    private readonly clock: Clock,
    rpc: Rpc,
    private readonly membership: Pick<Membership, 'supervisor' | 'heartbeats' | 'follower'>,
  ) {
    this.lastTickMs = clock.monotonicMs();
    membership.supervisor.repeat('metadata-freshness', membership.heartbeats.intervalMs, () => this.tick());
    this.stop = rpc.onConnectionChange((isConnected) => {
      this.isConnected = isConnected;
      this.lapse++;
    });
  }

  /** After a lapse, catches up with the members in reach. False if none answers, or their changes cannot be stored. */
  async confirm(): Promise<boolean> {
    const { follower } = this.membership;
    this.tick();
    if (follower.isStuck && this.asking === undefined) this.lapse++;
    if (this.confirmedLapse !== this.lapse && this.isConnected) {
      this.asking ??= this.askEveryone().finally(() => {
        this.asking = undefined;
      });
      await this.asking;
    }
    return this.confirmedLapse === this.lapse && !follower.isStuck;
  }

  private tick(): void {
    const { heartbeats } = this.membership;
    const nowMs = this.clock.monotonicMs();
    if (nowMs - this.lastTickMs >= heartbeats.toleratedSilenceMs || heartbeats.alive().length === 0) this.lapse++;
    this.lastTickMs = nowMs;
  }

  private async askEveryone(): Promise<void> {
    const { heartbeats, follower } = this.membership;
    const { lapse } = this;
    let isAnswered = false;
    const answers = heartbeats.alive().map(async ({ address }) => {
      await follower.levelWith(address);
      isAnswered = true;
    });
    const allIn = new AbortController();
    void Promise.allSettled(answers).then(() => allIn.abort());
    await this.clock.sleep(ANSWER_WAIT_MS, allIn.signal).catch(() => undefined);
    if (isAnswered) this.confirmedLapse = lapse;
  }
}
