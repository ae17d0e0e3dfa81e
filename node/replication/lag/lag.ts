import { locateShard, needsRepair } from '../../../shared/metadata/lookup.ts';
import type { Context } from '../context.ts';
import type { Replica } from '../ownership.ts';
import { OutageWatch } from './outage-watch.ts';
import { OwnDebts } from './own-debts.ts';
import { PeerDebts } from './peer-debts.ts';
import { RepairMarks } from './repair-marks.ts';
import { isOwed } from './report.ts';

/** From the least to the most likely to lack writes. One that is only unsure has most often missed nothing. */
export const LAG_REASONS = [
  'is being moved away',
  'has not caught up after an outage',
  'has writes waiting for it',
  'is still being copied',
  'is marked for repair',
] as const;

export type LagReason = (typeof LAG_REASONS)[number];

/** All that this node knows about which replicas are behind. */
export class Lag {
  readonly ownDebts: OwnDebts;
  readonly marks: RepairMarks;
  private readonly peerDebts: PeerDebts;
  private readonly outages: OutageWatch;

  constructor(
    private readonly context: Context,
    marksPath: string,
    replicaWaitMs: number,
  ) {
    this.ownDebts = new OwnDebts(context);
    this.marks = new RepairMarks(context, marksPath, (replica, isMarked) => this.ownDebts.change(replica, isMarked));
    this.peerDebts = new PeerDebts(context.metadata, this.marks);
    this.outages = new OutageWatch(context, this.ownDebts, this.peerDebts, replicaWaitMs);
  }

  /** Call it once the hints and marks of earlier runs are loaded. Returns the functions that stop it. */
  start(): (() => void)[] {
    const { liveness } = this.context.metadata;
    this.ownDebts.start();
    return [
      liveness.onHeartbeat((peer, { attachment }) => this.peerDebts.hear(peer, attachment)),
      liveness.onChange((peer, up) => {
        if (!up) this.peerDebts.lose(peer);
      }),
      ...this.outages.start(),
    ];
  }

  /** Why the replica may lack acknowledged writes; undefined if it is not known to. */
  reasonFor(replica: Replica): LagReason | undefined {
    const { state, nodeId } = this.context.metadata;
    const shard = locateShard(state, replica.shard)?.shard;
    if (shard === undefined) return undefined;
    if (needsRepair(shard, replica.node)) return 'is marked for repair';
    const { move } = shard;
    if (move?.phase === 'verifying' && move.to === replica.node) return 'is still being copied';
    if (this.isOwed(replica)) return 'has writes waiting for it';
    const mayHaveMissed = replica.node === nodeId && shard.owners.length > 1 && this.outages.isBehind();
    if (mayHaveMissed) return 'has not caught up after an outage';
    // It may have stopped being an owner, and so being written to, without having heard yet.
    return move?.phase === 'switching' && move.from === replica.node ? 'is being moved away' : undefined;
  }

  /** Whether some node is known to hold hints for the replica, or a mark that is not yet in metadata. */
  isOwed(replica: Replica): boolean {
    return isOwed(this.ownDebts.byNode, replica) || this.peerDebts.includes(replica);
  }

  /** After an outage, waits a moment for peers to say whether this node missed anything. */
  settle(signal: AbortSignal): Promise<void> {
    return this.outages.settle(signal);
  }
}
