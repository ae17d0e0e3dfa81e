import { countRows } from '../../../shared/batch/batch.ts';
import { messageOf } from '../../../shared/errors.ts';
import { wallTime } from '../../../shared/host/clock.ts';
import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import type { Policy } from '../../../shared/metadata/state.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { NodeParts } from '../context.ts';
import type { PointWrite, PointWriter } from '../point-writer.ts';
import { limitOf, type WriteSettings } from '../settings.ts';
import type { WriteStatistics } from '../statistics.ts';
import {
  DatabaseNotFoundError,
  PartialWriteError,
  PolicyNotFoundError,
  WriteFailedError,
  WriteTimeoutError,
} from '../write-errors.ts';
import type { WriteJoiner } from './joiner.ts';
import { routeBatch, type ShardBatch } from './route.ts';
import { type Rejection, WriteWindow } from './write-window.ts';

/** Groups can be dropped as fast as they are made, so a write must give up at some point. */
const MAX_GROUP_CREATIONS = 3;

interface Plan {
  readonly parts: readonly ShardBatch[];
  readonly outsideWindow: Rejection | undefined;
}

/** Takes a client's batch to the shards that it belongs in, creating shard groups on the way. */
export class Writer implements PointWriter {
  /** Proposals under way, so that many writes into a new period make one between them. */
  private readonly creations = new Map<Policy['id'], Promise<void>>();

  constructor(
    private readonly parts: NodeParts,
    private readonly joiner: WriteJoiner,
    private readonly statistics: WriteStatistics,
    private readonly settings: WriteSettings,
  ) {}

  async write(request: PointWrite): Promise<void> {
    const { statistics } = this;
    statistics.req++;
    statistics.pointReq += countRows(request.batch);
    let rejections: Rejection[];
    try {
      rejections = await this.withinTimeout((deadlineMs) => this.writeParts(request, deadlineMs));
    } catch (error) {
      if (error instanceof WriteTimeoutError) statistics.writeTimeout++;
      throw error;
    }
    statistics.writeOk++;
    const dropped = rejections.reduce((sum, { count }) => sum + count, 0);
    if (dropped > 0) throw new PartialWriteError(rejections[0].reason, dropped);
  }

  keepsBatchesWhole(databaseName: string, policyName: string): boolean {
    const database = findDatabase(this.parts.metadata.state, databaseName);
    return (database && findPolicy(database, policyName))?.groups.at(-1)?.slots === 1;
  }

  /** `work` goes on after the time-out, so that it still leaves its hints. */
  private withinTimeout<T>(work: (deadlineMs: number) => Promise<T>): Promise<T> {
    const { clock } = this.parts.host;
    const timeoutMs = limitOf(this.settings['write-timeout']);
    if (!Number.isFinite(timeoutMs)) return work(timeoutMs);
    return new Promise((resolve, reject) => {
      const timer = clock.after(timeoutMs, () => reject(new WriteTimeoutError()));
      work(clock.monotonicMs() + timeoutMs)
        .then(resolve, reject)
        .finally(() => timer.cancel());
    });
  }

  private async writeParts(request: PointWrite, deadlineMs: number): Promise<Rejection[]> {
    // A version from a wrong clock could never be overwritten, or could never overwrite.
    const readiness = this.parts.metadata.readiness();
    if (!readiness.ready) throw new WriteFailedError(readiness.reason);
    const { parts, outsideWindow } = await this.plan(request);
    // A client that was told of the time-out may have gone on to write something newer.
    if (this.parts.host.clock.monotonicMs() >= deadlineMs) throw new WriteTimeoutError();
    this.statistics.writeDrop += outsideWindow?.count ?? 0;
    const { consistency } = request;
    const outcomes = await Promise.allSettled(
      parts.map(({ shard, batch }) => {
        const frame = batch === request.batch ? request.frame : undefined;
        return this.joiner.write({ shard, batch, frame, consistency, deadlineMs });
      }),
    );
    const failures = outcomes.filter((outcome) => outcome.status === 'rejected');
    this.statistics.writeError += failures.length;
    if (failures.length > 0) throw failures[0].reason;
    const rejections = outcomes.map((outcome) => (outcome.status === 'fulfilled' ? outcome.value : undefined));
    return [...rejections, outsideWindow].filter((rejection) => rejection !== undefined);
  }

  private async plan(request: PointWrite): Promise<Plan> {
    const now = wallTime(this.parts.host.clock);
    for (let creations = 0; ; ) {
      const policy = this.policyOf(request);
      const window = new WriteWindow(policy, now);
      const route = routeBatch(request.batch, policy, window.range);
      if (route.kind === 'routed') {
        return { parts: route.parts, outsideWindow: route.isWhole ? undefined : window.rejectionOf(request.batch) };
      }
      if (!this.creations.has(policy.id) && ++creations > MAX_GROUP_CREATIONS) {
        throw new WriteFailedError('its shard group is dropped as soon as it is created');
      }
      try {
        await (this.creations.get(policy.id) ?? this.createGroups(policy, route.times));
      } catch (cause) {
        // A policy that was dropped meanwhile gets its own error from the next turn.
        if (this.policyOf(request).id !== policy.id) continue;
        throw new WriteFailedError(`cannot create a shard group: ${messageOf(cause)}`, { cause });
      }
    }
  }

  private policyOf({ database: databaseName, policy: policyName }: PointWrite): Policy {
    const database = findDatabase(this.parts.metadata.state, databaseName);
    if (database === undefined) throw new DatabaseNotFoundError(databaseName);
    const policy = findPolicy(database, policyName);
    if (policy === undefined) throw new PolicyNotFoundError(policyName || database.defaultPolicy);
    return policy;
  }

  private createGroups({ id }: Policy, times: readonly Timestamp[]): Promise<void> {
    const creation = this.parts.metadata
      .propose({ kind: 'createShardGroups', policy: id, times })
      .finally(() => this.creations.delete(id));
    this.creations.set(id, creation);
    return creation;
  }
}
