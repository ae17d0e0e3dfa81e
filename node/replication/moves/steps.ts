/** A data node's part in each phase of a move. Every step may be cut short and begun again. */
import type { NodeId } from '../../../shared/ids.ts';
import { deadNodes, hasSurplusOn } from '../../../shared/metadata/moves.ts';
import type { Move, Shard } from '../../../shared/metadata/state.ts';
import { workerOf } from '../../../shared/rebalance/progress.ts';
import { Semaphore } from '../../../shared/semaphore.ts';
import type { CopyProgress } from '../anti-entropy/copy.ts';
import type { MoveTransfers } from '../anti-entropy/move-transfers.ts';
import type { NodeParts } from '../context.ts';
import type { Replication } from '../replication.ts';
import { untilAborted } from '../until-aborted.ts';

const DROPS_AT_ONCE = 4;

export interface MoveParts extends NodeParts {
  readonly replication: Pick<Replication, 'lag' | 'noteImport'>;
  readonly transfers: MoveTransfers;
}

export interface Attempt {
  /** Aborts as soon as `turnOf` changes. */
  readonly signal: AbortSignal;
  readonly onProgress: (progress: CopyProgress) => void;
}

/** A step cannot be taken yet, through no fault of its own. */
export class NotYetError extends Error {
  override readonly name = 'NotYetError';
}

/** Names what the node has to do for the shard, and differs from one step to the next. Undefined if nothing. */
export function turnOf(shard: Shard, node: NodeId): string | undefined {
  if (hasSurplusOn(shard, node)) return `dropping ${shard.placedAt}`;
  return shard.move && workerOf(shard.move) === node ? `${shard.move.phase} ${shard.move.index}` : undefined;
}

export class Steps {
  private readonly drops = new Semaphore(DROPS_AT_ONCE);

  constructor(private readonly parts: MoveParts) {}

  /** Does what `turnOf` names, and records that it is done. */
  async take(shard: Shard, attempt: Attempt): Promise<void> {
    const { metadata } = this.parts;
    const { move } = shard;
    const { signal } = attempt;
    if (move === undefined || hasSurplusOn(shard, metadata.nodeId)) {
      return this.drops.run(() => this.drop(shard, signal), signal);
    }
    if (move.phase === 'copying') await this.copy(shard, move, attempt);
    else if (move.phase === 'verifying') await this.verify(shard, attempt);
    else this.checkMayLeave(shard);
    signal.throwIfAborted();
    await untilAborted(metadata.propose({ kind: 'advanceMove', shard: shard.id, moveIndex: move.index }), signal);
  }

  /** Does all that can be done beforehand, since writes depend on this node from the next phase on. */
  private async copy(shard: Shard, { source = shard.owners[0] }: Move, attempt: Attempt): Promise<void> {
    const { transfers, store } = this.parts;
    this.checkUp(shard.owners);
    for (const owner of new Set([source, ...shard.owners])) await transfers.fetch(shard.id, owner, attempt);
    if (store.isDiskFull()) throw new NotYetError('the disk of the destination is full');
    this.checkSources(shard);
  }

  /**
   * Each owner learns from the request that this node is an owner too, and from then on stores no write that was not
   * also sent here. Any one of them may hold the only copy of an earlier write, so all are asked.
   */
  private async verify(shard: Shard, attempt: Attempt): Promise<void> {
    const { transfers, replication } = this.parts;
    this.checkSources(shard);
    for (const owner of this.otherOwners(shard)) await transfers.fetch(shard.id, owner, attempt);
    replication.noteImport();
  }

  private checkMayLeave(shard: Shard): void {
    const others = this.otherOwners(shard);
    this.checkUp(others);
    if (others.every((node) => this.parts.replication.lag.reasonFor({ node, shard: shard.id }) !== undefined)) {
      throw new NotYetError('no other copy is in sync');
    }
  }

  /** This copy may hold what no other does, as when its node was thought dead. */
  private async drop(shard: Shard, signal: AbortSignal): Promise<void> {
    const { metadata, transfers, host } = this.parts;
    const dead = deadNodes(metadata.state);
    const living = shard.owners.filter((node) => !dead.includes(node));
    await transfers.handOver(shard.id, living.length > 0 ? living : shard.owners, signal);
    signal.throwIfAborted();
    await transfers.discard(shard.id);
    host.log.info({ shard_id: shard.id }, 'Dropped a surplus copy');
    const { id, placedAt } = shard;
    await untilAborted(metadata.propose({ kind: 'forgetSurplus', shard: id, node: metadata.nodeId, placedAt }), signal);
  }

  /** A hint may be the only copy of a write, and none was queued for a node that was no owner at the time. */
  private checkSources(shard: Shard): void {
    const owners = this.otherOwners(shard);
    this.checkUp(owners);
    const owed = owners.find((node) => this.parts.replication.lag.isOwed({ node, shard: shard.id }));
    if (owed !== undefined) throw new NotYetError(`node ${owed} has writes waiting for it`);
  }

  private checkUp(nodes: readonly NodeId[]): void {
    const down = nodes.find((node) => !this.parts.metadata.liveness.isUp(node));
    if (down !== undefined) throw new NotYetError(`node ${down} is down`);
  }

  private otherOwners({ owners }: Shard): NodeId[] {
    return owners.filter((node) => node !== this.parts.metadata.nodeId);
  }
}
