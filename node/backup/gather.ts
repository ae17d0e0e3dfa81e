/**
 * Brings into this node's copy of a shard every write that has been acknowledged. Before a write is acknowledged, each
 * owner has stored it, or the receiving node holds a hint or a repair mark for that owner. So the copy is whole once
 * it has the hints that all nodes hold for it, unless it is marked or some node cannot be asked. Then the writes are
 * sought where else they may be: in the other owners' hints and copies. A node that has stopped being an owner may have
 * writes whose marks were cleared without it, so it hands its copy over first.
 */
import { decodeBatch } from '../../shared/batch/codec.ts';
import type { NodeId, ShardId } from '../../shared/ids.ts';
import { locateShard, needsRepair } from '../../shared/metadata/lookup.ts';
import { hasSurplusOn } from '../../shared/metadata/moves.ts';
import { NoAnswerError, PeerDownError, RemoteError } from '../../shared/rpc/errors.ts';
import { defineStream } from '../../shared/rpc/method.ts';
import { nodePeer } from '../../shared/rpc/peer.ts';
import { ownersOf } from '../replication/ownership.ts';
import { catchUpWith, type Sender, senderOf } from '../replication/sender.ts';
import { untilAborted } from '../replication/until-aborted.ts';
import type { BackupParts } from './parts.ts';

interface HintRequest {
  readonly shard: ShardId;
  readonly sender: Sender;
  /** Whether the hints for the other owners are wanted too. */
  readonly isForAll: boolean;
}

/** `isMarked` says that the asker's copy lacks writes that no hint will bring, and metadata may not say so yet. */
type HintItem = { readonly frames: readonly Uint8Array[] } | { readonly isMarked: boolean; readonly sender: Sender };

export const GATHER_HINTS = defineStream<HintRequest, HintItem>({
  name: 'backup.hints',
  version: 1,
  lane: 'bulk',
  compress: false,
});

/** Yields copies of the hints, which stay queued. */
export async function* offerHints(
  parts: BackupParts,
  request: HintRequest,
  signal: AbortSignal,
): AsyncGenerator<HintItem> {
  const { metadata, replication } = parts;
  const { shard, sender, isForAll } = request;
  await catchUpWith(metadata, sender);
  // The second round of asking follows a first.
  if (!isForAll) await handOverSurplus(parts, request, signal);
  const owners = ownersOf(metadata.state, shard);
  // Hints for former owners are being moved to the queues of present ones, so they are read first.
  const former = [...replication.lag.ownDebts.byNode.keys()].filter((node) => !owners.includes(node));
  let isDamaged = false;
  for (const node of [...former, ...(isForAll ? owners : [sender.node])]) {
    for await (const { hints, damage } of replication.handoff.peek({ node, shard })) {
      isDamaged ||= damage !== undefined;
      yield { frames: hints.map((hint) => hint.frame) };
    }
  }
  const isMarked = isDamaged || replication.lag.marks.isUnsent({ node: sender.node, shard });
  yield { isMarked, sender: senderOf(metadata) };
}

async function handOverSurplus(parts: BackupParts, { shard, sender }: HintRequest, signal: AbortSignal): Promise<void> {
  const { metadata, store, antiEntropy } = parts;
  const location = locateShard(metadata.state, shard);
  if (location === undefined || !hasSurplusOn(location.shard, metadata.nodeId)) return;
  await antiEntropy.forMoves.handOver(shard, [sender.node], signal).catch((error) => {
    // A copy is deleted only after the owners have all of it.
    if (store.table.holds(shard)) throw error;
  });
}

export class Gathering {
  readonly unreached = new Set<NodeId>();
  private isMarked = false;

  constructor(
    private readonly parts: BackupParts,
    private readonly shard: ShardId,
    private readonly signal: AbortSignal,
  ) {}

  /** Gives the reason, if the copy is known to lack writes even so. */
  async run(): Promise<string | undefined> {
    const { parts, shard, signal } = this;
    const { metadata, store, antiEntropy } = parts;
    await this.takeHints(false);
    const location = locateShard(metadata.state, shard);
    this.isMarked ||=
      store.isDamaged(shard) || (location !== undefined && needsRepair(location.shard, metadata.nodeId));
    if (!this.isMarked && this.unreached.size === 0) return undefined;

    if (this.isMarked) await this.takeHints(true);
    const others = ownersOf(metadata.state, shard).filter((node) => node !== metadata.nodeId);
    for (const node of others) await this.consult(node, () => antiEntropy.pull(shard, node, signal));
    if (!this.isMarked) return undefined;
    if (others.length === 0) return 'its only copy is marked for repair';
    const missing = others.filter((node) => this.unreached.has(node));
    return missing.length === 0 ? undefined : `its copy is marked for repair, and node ${missing[0]} did not answer`;
  }

  private async takeHints(isForAll: boolean): Promise<void> {
    const visits = this.parts.metadata.state.nodes.map(({ id }) => this.consult(id, () => this.takeFrom(id, isForAll)));
    await Promise.allSettled(visits);
    await Promise.all(visits);
  }

  private async takeFrom(node: NodeId, isForAll: boolean): Promise<void> {
    const { parts, shard, signal } = this;
    const request = { shard, sender: senderOf(parts.metadata), isForAll };
    for await (const item of parts.rpc.stream(nodePeer(node), GATHER_HINTS, request, { signal })) {
      if ('frames' in item) await Promise.all(item.frames.map((frame) => this.store(frame)));
      else {
        this.isMarked ||= item.isMarked;
        await untilAborted(catchUpWith(parts.metadata, item.sender), signal);
      }
    }
  }

  private async store(frame: Uint8Array): Promise<void> {
    const { store, hybridClock } = this.parts;
    const batch = decodeBatch(frame);
    for (const { micros } of batch.versions) await hybridClock.observe(micros);
    await store.write(this.shard, batch, frame, 'replica');
  }

  /** A failure of the other node is noted. One of this node is thrown, so that another owner is tried. */
  private async consult(node: NodeId, ask: () => Promise<void>): Promise<void> {
    if (!this.parts.metadata.liveness.isUp(node)) this.unreached.add(node);
    if (this.unreached.has(node)) return;
    try {
      await ask();
    } catch (error) {
      if (![PeerDownError, NoAnswerError, RemoteError].some((kind) => error instanceof kind)) throw error;
      this.unreached.add(node);
    }
  }
}
