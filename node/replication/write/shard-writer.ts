import { type Batch, countRows } from '../../../shared/batch/batch.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { locateShard } from '../../../shared/metadata/lookup.ts';
import { isDraining } from '../../../shared/metadata/moves.ts';
import type { Shard } from '../../../shared/metadata/state.ts';
import { NoAnswerError } from '../../../shared/rpc/errors.ts';
import type { DroppedRows } from '../../storage/store.ts';
import type { NodeParts } from '../context.ts';
import { isOverload } from '../faults.ts';
import type { Handoff } from '../handoff/handoff.ts';
import type { RepairMarks } from '../lag/repair-marks.ts';
import { ownersOf } from '../ownership.ts';
import type { Consistency } from '../point-writer.ts';
import { catchUpWith, senderOf } from '../sender.ts';
import type { WriteSettings } from '../settings.ts';
import type { WriteStatistics } from '../statistics.ts';
import { type WriteError, WriteFailedError, WriteOverloadedError, WriteTimeoutError } from '../write-errors.ts';
import { droppedByAny, withoutRows } from './dropped-rows.ts';
import type { Link, Links } from './link.ts';
import { isMet, quorumsOf } from './quorum.ts';
import { Round } from './round.ts';

export interface ShardWrite {
  readonly shard: Shard;
  readonly batch: Batch;
  /** The batch encoded, if that has been done. */
  readonly frame: Uint8Array | undefined;
  readonly consistency: Consistency;
  /** By the monotonic clock. */
  readonly deadlineMs: number;
}

export interface ShardWriterParts extends NodeParts {
  readonly links: Links;
  readonly handoff: Handoff;
  readonly marks: RepairMarks;
  readonly statistics: WriteStatistics;
  readonly settings: WriteSettings;
}

/**
 * Writes one batch to the owners of one shard. Before it acknowledges, each owner has either stored the batch or has a
 * durable hint or repair mark, so no crash can make a missed write be forgotten.
 */
export class ShardWriter {
  constructor(private readonly parts: ShardWriterParts) {}

  /** Resolves with the rows that owners rejected, if any. Rejects with a `WriteError`. */
  async write(write: ShardWrite): Promise<DroppedRows | undefined> {
    const round = await this.offerInOrder(write);
    const hasTimedOut = round.close();
    if (round.ahead !== undefined || write.shard.move !== undefined) await this.followMove(write, round);
    const shard = locateShard(this.parts.metadata.state, write.shard.id)?.shard ?? write.shard;
    if (shard.placedAt !== write.shard.placedAt) {
      if (this.parts.host.clock.monotonicMs() >= write.deadlineMs) throw new WriteTimeoutError();
      return this.write({ ...write, shard, batch: round.batch, frame: round.request.frame });
    }
    const copying = shard.move?.phase === 'copying' ? shard.move.to : undefined;
    for (const node of round.stored.keys()) this.parts.handoff.encourage({ node, shard: write.shard.id });
    const dropped = droppedByAny(round.stored.values());
    if (copying !== undefined && round.stored.size > 0 && !dropped) this.parts.links.to(copying).relay(round.request);
    const isHintEnough = this.isHintEnough(write);
    const isStored = quorumsOf(write.shard, write.consistency).every((quorum) => isMet(quorum, round.stored));
    // The client of a write that nobody stored will send it again, so hints for it would only pile up.
    const isSafe = (round.stored.size > 0 || isHintEnough) && (await this.cover(write.shard.id, round, dropped));
    if (isSafe && (isHintEnough || isStored)) return dropped;
    if (round.stored.size > 0) this.parts.statistics.writePartial++;
    throw hasTimedOut && !isHintEnough ? new WriteTimeoutError() : failureOf(write, round);
  }

  /** Learns of the change of owners that one of them knew, or takes back a move whose destination fails the write. */
  private async followMove(write: ShardWrite, { ahead, stored }: Round): Promise<void> {
    const { metadata } = this.parts;
    const { id, move } = write.shard;
    if (ahead !== undefined) {
      return catchUpWith(metadata, ahead).catch((cause) => {
        throw new WriteFailedError(`shard ${id} has moved: ${messageOf(cause)}`, { cause });
      });
    }
    if (move?.phase !== 'verifying' || this.isHintEnough(write)) return;
    const [before, after] = quorumsOf(write.shard, write.consistency);
    if (!isMet(before, stored) || isMet(after, stored)) return;
    // If this fails, so does the write, with the destination's error.
    await metadata.propose({ kind: 'rewindMove', shard: id, moveIndex: move.index }).catch(() => undefined);
  }

  /** If an owner knows of an earlier write with a higher version, offers the batch again under a higher one still. */
  private async offerInOrder(write: ShardWrite): Promise<Round> {
    const { host, hybridClock, metadata, statistics } = this.parts;
    const first = await this.offer(write, false);
    if (first.newer === undefined || first.ahead !== undefined) return first;
    first.close();
    // The client has given up by now, and a fresh version would beat whatever it has written since.
    if (host.clock.monotonicMs() >= write.deadlineMs) throw new WriteTimeoutError();
    statistics.writeRestamp++;
    await hybridClock.observe(first.newer.micros);
    const version = await hybridClock.next(metadata.nodeId).catch((cause) => {
      throw new WriteFailedError(`cannot save the clock: ${messageOf(cause)}`, { cause });
    });
    return this.offer({ ...write, batch: { ...write.batch, versions: [version] }, frame: undefined }, true);
  }

  /** Owners that are late are asked only if the consistency level needs them, and those that are down never. */
  private async offer(write: ShardWrite, isFinal: boolean): Promise<Round> {
    const { batch, frame = encodeBatch(batch) } = write;
    const { host, metadata, links, settings } = this.parts;
    const request = { shard: write.shard.id, sender: senderOf(metadata), frame, isFinal };
    const round = new Round(host.clock, request, batch);
    const quorums = this.isHintEnough(write) ? [] : quorumsOf(write.shard, write.consistency);
    const isEnough = (): boolean => quorums.every((quorum) => isMet(quorum, round.answered));
    const nowMs = host.clock.monotonicMs();
    const patienceMs = nowMs + Math.min(settings['replica-wait'], (write.deadlineMs - nowMs) / 2);

    const late: Link[] = [];
    // Peers go first, so that they work while this node does.
    for (const link of write.shard.owners.map((node) => links.to(node)).sort((a, b) => +a.isLocal - +b.isLocal)) {
      const health = link.health();
      if (health === 'prompt') this.send(round, link);
      else if (health === 'late') late.push(link);
    }
    await round.waitForExpected(isEnough, patienceMs);
    if (!isEnough()) for (const link of late) this.send(round, link);
    await round.waitForAnswers(isEnough, write.deadlineMs);
    await round.waitForExpected(() => false, patienceMs);
    return round;
  }

  private send(round: Round, link: Link): void {
    this.parts.statistics[link.isLocal ? 'pointReqLocal' : 'pointReqRemote'] += countRows(round.batch);
    round.send(link);
  }

  /** Sees to it that every owner will come to hold the same rows. False if no copy of them is on any disk. */
  private async cover(shard: ShardId, round: Round, dropped: DroppedRows | undefined): Promise<boolean> {
    const owners = ownersOf(this.parts.metadata.state, shard);
    const missing = owners.filter((node) => !round.stored.has(node));
    if (missing.length === 0 && dropped === undefined) return round.stored.size > 0;

    const unhinted = await this.queueHints(shard, missing, round, dropped);
    if (round.stored.size === 0 && unhinted.size === missing.length) {
      for (const [node, refusal] of unhinted) if (!round.failed.has(node)) round.failed.set(node, refusal);
      return false;
    }
    if ([...round.stored.values()].some((verdict) => verdict?.count !== dropped?.count)) {
      for (const node of owners) unhinted.set(node, 'owners rejected different rows');
    }
    try {
      await Promise.all(Array.from(unhinted, ([node, reason]) => this.parts.marks.add({ node, shard }, reason)));
    } catch (cause) {
      throw new WriteFailedError(`cannot mark shard ${shard} for repair: ${messageOf(cause)}`, { cause });
    }
    return true;
  }

  /** Queues the rows that no owner rejected. Returns why, for each of `nodes` that got no hint. */
  private async queueHints(
    shard: ShardId,
    nodes: readonly NodeId[],
    round: Round,
    dropped: DroppedRows | undefined,
  ): Promise<Map<NodeId, string>> {
    const refusals = new Map<NodeId, string>();
    const kept = dropped && nodes.length > 0 ? withoutRows(round.batch, dropped) : round.batch;
    if (kept === undefined) return refusals;
    const hint = { rows: countRows(kept), frame: kept === round.batch ? round.request.frame : encodeBatch(kept) };
    const queue = async (node: NodeId): Promise<void> => {
      const refusal = await this.parts.handoff.enqueue({ node, shard }, hint);
      if (refusal === undefined) this.parts.statistics.pointReqHH += hint.rows;
      else refusals.set(node, refusal);
    };
    await Promise.all(nodes.map(queue));
    return refusals;
  }

  /**
   * A hint for this node alone would add nothing but a way round the store's checks and backpressure, and one on a
   * draining node may be removed with it.
   */
  private isHintEnough({ consistency, shard }: ShardWrite): boolean {
    const { handoff, metadata } = this.parts;
    if (consistency !== 'any' || !handoff.isEnabled || isDraining(metadata.state, metadata.nodeId)) return false;
    return shard.owners.some((node) => node !== metadata.nodeId);
  }
}

function failureOf(write: ShardWrite, { stored, failed }: Round): WriteError {
  const { shard, consistency } = write;
  const errors = [...failed.values()];
  if (errors.some((error) => error instanceof NoAnswerError && error.reason === 'timed out')) {
    return new WriteTimeoutError();
  }
  const quorums = quorumsOf(shard, consistency);
  const { owners, required } = quorums.find((quorum) => !isMet(quorum, stored)) ?? quorums[0];
  const causes = owners
    .filter((node) => !stored.has(node))
    .map((node) => (failed.has(node) ? `node ${node}: ${messageOf(failed.get(node))}` : `node ${node} is down`));
  const reason =
    `shard ${shard.id} was stored by ${owners.length - causes.length} of its ${owners.length} owners, and consistency ` +
    `${consistency} needs ${required} (${causes.join('; ')})`;
  return errors.some(isOverload) ? new WriteOverloadedError(reason) : new WriteFailedError(reason);
}
