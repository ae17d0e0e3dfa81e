import type { NodeId, ShardId } from '../../../shared/ids.ts';
import type { StreamMethod } from '../../../shared/rpc/method.ts';
import { nodePeer } from '../../../shared/rpc/peer.ts';
import { areEqual, type Digest } from '../../storage/repair/digest.ts';
import type { Pace } from '../../storage/repair/pace.ts';
import { hullOf, type Region, type Split } from '../../storage/repair/region.ts';
import type { Summary } from '../../storage/repair/summaries.ts';
import { catchUpWith, type Sender, senderOf } from '../sender.ts';
import { untilAborted } from '../until-aborted.ts';
import { type Context, type Purpose, paceOf } from './context.ts';
import { type Difference, firstStep, nextStep, type Step } from './plan.ts';
import { DIGEST, decodeLevel, encodeSplits, PULL, PUSH, type ShardRequest, SUMMARISE } from './protocol.ts';
import { applyFrame, framesOf } from './rows.ts';

/** The tree is walked depth first, so each level has at most this many regions' children waiting. */
const SPLITS_PER_ROUND = 1024;
/** Long enough for the writes that were on their way to reach both replicas. */
const SETTLE_MS = 1000;

/** The roots of two replicas' trees, over the values that either held when the comparison began. */
export interface Comparison {
  readonly isEqual: boolean;
  readonly own: Summary;
  readonly other: Summary;
  readonly horizonMicros: number;
}

export type Direction = 'both ways' | 'pull only' | 'push only';

/** This node's copy of a shard and another node's. */
export class Pair {
  /** Whether rows have come to this node. */
  hasPulled = false;
  private readonly pace: Pace;

  constructor(
    private readonly context: Context,
    private readonly shard: ShardId,
    readonly peer: NodeId,
    readonly signal: AbortSignal,
    private readonly purpose: Purpose = 'repair',
  ) {
    this.pace = paceOf(context, purpose, 'digest', signal);
  }

  /** Writes that are on their way may make equal replicas differ. By default the horizon takes in all that both hold. */
  async compare(fixedMicros?: number): Promise<Comparison> {
    const { store, repairStore, counters } = this.context;
    counters.checks++;
    for (;;) {
      const wish = { horizonMicros: fixedMicros ?? store.highestVersion()?.micros ?? 0, mayRaise: !fixedMicros };
      const { summary: other, horizonMicros } = await this.ask(SUMMARISE, { ...this.request(), ...wish });
      const own = await repairStore.summarise(this.shard, horizonMicros, this.pace);
      if (own.lastTombstoneId !== other.lastTombstoneId) continue;
      return { isEqual: areEqual(own.digest, other.digest), own, other, horizonMicros };
    }
  }

  /** Compares again, if a difference may be no more than writes on their way. */
  async compareSettled(): Promise<Comparison> {
    const first = await this.compare();
    if (first.isEqual) return first;
    await this.context.host.clock.sleep(SETTLE_MS, this.signal);
    return this.compare(first.horizonMicros);
  }

  /**
   * Exchanges the regions that differ. The horizon stays where the comparison put it, so later writes are never looked
   * at, and a difference that was only a write on its way is gone by the next level.
   */
  async exchange({ isEqual, own, other, horizonMicros }: Comparison, direction: Direction): Promise<void> {
    const ranges = [own.range, other.range].filter((range) => range !== undefined);
    if (isEqual || ranges.length === 0) return;
    const region = { bits: 0, prefix: 0, range: ranges.reduce(hullOf) };
    const seriesCount = Math.max(own.seriesCount, other.seriesCount);
    const waiting: Split[] = [];
    for (let steps: Step[] = [firstStep({ region, own: own.digest, other: other.digest })]; ; ) {
      for (const step of steps) waiting.push(...step.splits);
      const leaves = steps.flatMap((step) => step.leaves);
      await this.mend(leaves, horizonMicros, direction);
      const splits = waiting.splice(-SPLITS_PER_ROUND);
      if (splits.length === 0) return;
      const [ours, theirs] = await this.digest(splits, horizonMicros);
      steps = splits.map((split, index) => nextStep(split, ours[index], theirs[index], seriesCount));
    }
  }

  /** The side that has more sends first. Most often that settles it, and nothing need go the other way. */
  private async mend(leaves: readonly Difference[], horizonMicros: number, direction: Direction): Promise<void> {
    const pull = (chosen: readonly Difference[]): Promise<void> =>
      this.pull(chosen.filter(({ other }) => other.count > 0).map(({ region }) => region));
    const push = (chosen: readonly Difference[]): Promise<void> => this.push(chosen.map(({ region }) => region));
    if (direction === 'pull only') return pull(leaves);
    if (direction === 'push only') return push(leaves.filter(({ own }) => own.count > 0));
    const hasMore = ({ own, other }: Difference): boolean => own.count > other.count;
    await pull(leaves.filter((leaf) => !hasMore(leaf)));
    await push(leaves.filter(hasMore));

    const doubtful = leaves.filter(({ own, other }) => own.count > 0 && other.count > 0);
    if (doubtful.length === 0) return;
    const [ours, theirs] = await this.digest(wholes(doubtful.map(({ region }) => region)), horizonMicros);
    const left = doubtful.filter((_, index) => !areEqual(ours[index][0], theirs[index][0]));
    await pull(left.filter(hasMore));
    await push(left.filter((leaf) => !hasMore(leaf)));
  }

  /** This node's digests and the peer's, under the same deletes. */
  private async digest(splits: readonly Split[], horizonMicros: number): Promise<(readonly (readonly Digest[])[])[]> {
    const { repairStore, counters } = this.context;
    const encoded = encodeSplits(splits);
    for (;;) {
      const [own, other] = await both(
        repairStore.digest(this.shard, splits, horizonMicros, this.pace),
        this.ask(DIGEST, { ...this.request(), horizonMicros, splits: encoded }),
      );
      counters.bytesTx += encoded.length;
      counters.bytesRx += other.digests.length;
      if (own.lastTombstoneId === other.lastTombstoneId) return [own.digests, decodeLevel(other.digests, splits)];
    }
  }

  private async pull(regions: readonly Region[]): Promise<void> {
    if (regions.length === 0) return;
    const { context, signal } = this;
    const request = { ...this.request(), splits: encodeSplits(wholes(regions)) };
    for await (const frame of context.rpc.stream(nodePeer(this.peer), PULL, request, { signal })) {
      await applyFrame(context, this.shard, frame);
      this.hasPulled = true;
      await paceOf(context, this.purpose, 'fetch', signal)(frame.length);
    }
  }

  private async push(regions: readonly Region[]): Promise<void> {
    if (regions.length === 0) return;
    const { context, signal } = this;
    for await (const frame of framesOf(context, this.shard, regions, paceOf(context, this.purpose, 'send', signal))) {
      await context.rpc.call(nodePeer(this.peer), PUSH, { ...this.request(), frame }, { signal });
    }
  }

  /** Afterwards this node knows all the metadata that the peer did. */
  private async ask<Request, Reply extends { readonly sender: Sender }>(
    method: StreamMethod<Request, Reply>,
    request: Request,
  ): Promise<Reply> {
    const { rpc, metadata } = this.context;
    const replies: Reply[] = [];
    for await (const reply of rpc.stream(nodePeer(this.peer), method, request, { signal: this.signal })) {
      replies.push(reply);
    }
    await untilAborted(catchUpWith(metadata, replies[0].sender), this.signal);
    return replies[0];
  }

  private request(): ShardRequest {
    return { shard: this.shard, sender: senderOf(this.context.metadata), purpose: this.purpose };
  }
}

function wholes(regions: readonly Region[]): Split[] {
  return regions.map((region) => ({ ...region, axis: 'none' }));
}

/** As `Promise.all`, but a failure leaves nothing running. */
async function both<A, B>(a: Promise<A>, b: Promise<B>): Promise<[A, B]> {
  await Promise.allSettled([a, b]);
  return [await a, await b];
}
