import { type Batch, countRows } from '../../../shared/batch/batch.ts';
import { decodeBatch } from '../../../shared/batch/codec.ts';
import { FormatError } from '../../../shared/bytes/format-error.ts';
import { messageOf } from '../../../shared/errors.ts';
import { MAX_CLOCK_SKEW_MS } from '../../../shared/hybrid-clock.ts';
import type { ShardId } from '../../../shared/ids.ts';
import { isShardDropped, locateShard, tombstonesOf } from '../../../shared/metadata/lookup.ts';
import { higherVersion, type Version } from '../../../shared/version.ts';
import type { NodeParts } from '../context.ts';
import { isNodeFault } from '../faults.ts';
import { NotOwnerError, ownersOf } from '../ownership.ts';
import { catchUpWith, type Sender, senderOf } from '../sender.ts';
import type { ClusterStatistics } from '../statistics.ts';
import {
  DELIVER_HINTS,
  type HintsReply,
  type HintsRequest,
  type ShardWriteReply,
  type ShardWriteRequest,
  WRITE_SHARD,
} from './protocol.ts';
import { type Footprint, footprintOf, RecentWrites } from './recent-writes.ts';

/** An owner's side of a write: every batch that reaches this node's store, from here or from a peer, passes through. */
export class Receiver {
  private readonly recent = new RecentWrites();

  constructor(
    private readonly parts: NodeParts,
    private readonly statistics: ClusterStatistics,
  ) {
    this.noteImport();
  }

  /** Says that the store holds writes that did not pass through here. */
  noteImport(): void {
    const highest = this.parts.store.highestVersion();
    if (highest !== undefined && this.isPlausible(highest)) this.recent.assume(highest);
  }

  /** Returns the functions that stop the answering. */
  answerPeers(): (() => void)[] {
    const { rpc } = this.parts;
    return [
      rpc.handle(WRITE_SHARD, (request) => this.counted(() => this.write(request, this.decode(request.frame)))),
      rpc.handle(DELIVER_HINTS, (request) => this.counted(() => this.applyHints(request))),
    ];
  }

  /** `batch` is the decoded `request.frame`. */
  async write(request: ShardWriteRequest, batch: Batch): Promise<ShardWriteReply> {
    const { shard, frame, isFinal, sender } = request;
    const { metadata } = this.parts;
    const isOwner = (): boolean => ownersOf(metadata.state, shard).includes(metadata.nodeId);
    // The shard may be new, or newly moved here.
    if (!isOwner()) await catchUpWith(metadata, sender);
    if (this.hasMoved(shard, sender)) return { kind: 'moved', sender: senderOf(metadata) };
    if (!isOwner()) throw new NotOwnerError(shard);
    const footprint = footprintOf(shard, batch);
    const newer = isFinal ? undefined : this.versionHiding(footprint);
    if (newer !== undefined) return { kind: 'outdated', newer };
    const [{ dropped }] = await Promise.all([
      this.parts.store.write(shard, batch, frame, 'client'),
      this.observe(footprint),
    ]);
    // A new owner may have compared itself with this copy just before the write got in.
    return this.hasMoved(shard, sender) ? { kind: 'moved', sender: senderOf(metadata) } : { kind: 'stored', dropped };
  }

  private async applyHints({ shard, frames, sender }: HintsRequest): Promise<HintsReply> {
    const { metadata } = this.parts;
    if (!this.takesHints(shard)) await catchUpWith(metadata, sender);
    const taken = this.takesHints(shard) ? frames : undefined;
    const outcomes = await Promise.allSettled(taken?.map((frame) => this.applyHint(shard, frame)) ?? []);
    if (isShardDropped(metadata.state, shard)) return { invalid: [] };
    // A copy that became surplus meanwhile may have been handed over without them.
    if (taken === undefined || !this.takesHints(shard)) throw new NotOwnerError(shard);
    const invalid = outcomes.flatMap((outcome, index) => {
      if (outcome.status === 'fulfilled') return [];
      if (isWorthRetrying(outcome.reason)) throw outcome.reason;
      return [{ index, reason: messageOf(outcome.reason) }];
    });
    return { invalid };
  }

  private async applyHint(shard: ShardId, frame: Uint8Array): Promise<void> {
    const batch = this.decode(frame);
    await Promise.all([
      this.parts.store.write(shard, batch, frame, 'replica'),
      this.observe(footprintOf(shard, batch)),
    ]);
  }

  /** The destination of a move is sent writes in this form before it is an owner. */
  private takesHints(id: ShardId): boolean {
    const { state, nodeId } = this.parts.metadata;
    const shard = locateShard(state, id)?.shard;
    return shard !== undefined && (shard.owners.includes(nodeId) || shard.move?.to === nodeId);
  }

  private hasMoved(shard: ShardId, { metadataIndex }: Sender): boolean {
    const { state } = this.parts.metadata;
    return state.index > metadataIndex && (locateShard(state, shard)?.shard.placedAt ?? 0) > metadataIndex;
  }

  private versionHiding(write: Footprint): Version | undefined {
    let found = higherVersion(this.recent.newerThan(write), write.version);
    for (const { version } of tombstonesOf(this.parts.metadata.state, write.shard)) {
      found = higherVersion(version, found);
    }
    return found === write.version ? undefined : found;
  }

  private observe(write: Footprint): Promise<boolean> {
    if (this.isPlausible(write.version)) this.recent.record(write);
    return this.parts.hybridClock.observe(write.version.micros);
  }

  /** No writer could rise above a version from a clock that is far ahead, so none is asked to. */
  private isPlausible({ micros }: Version): boolean {
    return micros <= this.parts.host.clock.wallMicros() + MAX_CLOCK_SKEW_MS * 1000;
  }

  private decode(frame: Uint8Array): Batch {
    const batch = decodeBatch(frame);
    this.statistics.writeShardPointsReq += countRows(batch);
    return batch;
  }

  private async counted<Reply>(answer: () => Promise<Reply>): Promise<Reply> {
    this.statistics.writeShardReq++;
    try {
      return await answer();
    } catch (error) {
      this.statistics.writeShardFail++;
      throw error;
    }
  }
}

/** A batch in a newer format will be understood once this node is upgraded; a malformed one never will. */
function isWorthRetrying(error: unknown): boolean {
  return error instanceof FormatError ? error.code === 'version' : isNodeFault(error);
}
