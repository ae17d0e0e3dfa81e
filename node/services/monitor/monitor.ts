import { Supervisor } from '../../../shared/actor/supervisor.ts';
import type { Host } from '../../../shared/host/host.ts';
import { type SparingLog, sparingLog } from '../../../shared/log/sparing.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import { findDatabase, findPolicy } from '../../../shared/metadata/lookup.ts';
import { defaultReplication } from '../../../shared/metadata/reducer/policies.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import { forEachInTurns } from '../../../shared/stats/registry.ts';
import { WEEK } from '../../../shared/time/duration.ts';
import type { Ingest, PointCounts } from '../../ingest/ingest.ts';
import { untilAborted } from '../../replication/until-aborted.ts';
import { SHARD_STATISTICS } from '../../storage/statistics.ts';
import { type LineFormatter, lineFormatter } from './lines.ts';
import type { MonitorSettings } from './settings.ts';

const POLICY = 'monitor';

/** How many shards' statistics are stored at every turn. With more, they skip turns, which bounds the cost. */
const SHARDS_PER_TURN = 100;
/** Turns that are further apart than this may take more shards in proportion. */
const USUAL_INTERVAL_MS = 10_000;

export interface MonitorParts {
  readonly host: Host;
  readonly metadata: Pick<MetadataReplica, 'nodeId' | 'state' | 'propose'>;
  readonly ingest: Pick<Ingest, 'write'>;
  readonly store: { shards(): readonly unknown[] };
  readonly hostname: string;
}

/** Writes this node's statistics to a database, at the same multiples of the interval as every other node. */
export class Monitor {
  private readonly supervisor: Supervisor;
  private readonly log: SparingLog;
  private readonly format: LineFormatter;
  private readonly counters = { writeOk: 0, writeErr: 0, pointsWritten: 0 };
  private readonly withdrawStatistics: () => void;
  /** The cluster's default replication when the policy was last seen to. */
  private usualReplication: number;
  private lastTurn = Number.NaN;

  constructor(
    private readonly parts: MonitorParts,
    private readonly settings: MonitorSettings,
  ) {
    const { host, metadata, hostname } = parts;
    this.format = lineFormatter({ hostname, nodeID: String(metadata.nodeId) });
    this.log = sparingLog(host);
    this.usualReplication = defaultReplication(metadata.state);
    this.withdrawStatistics = host.stats.register('monitor', {}, () => this.counters);
    this.supervisor = new Supervisor(host);
    this.supervisor.run('monitor', async (signal) => {
      for (;;) await untilAborted(this.takeTurn(await this.nextTurn(signal), signal), signal);
    });
  }

  /** Does not wait for a write that is under way. */
  async stop(): Promise<void> {
    await this.supervisor.stop();
    this.withdrawStatistics();
  }

  /** Waits for the next multiple of the interval, and says which it is. Turns that were missed are not made up. */
  private async nextTurn(signal: AbortSignal): Promise<number> {
    const { clock } = this.parts.host;
    const intervalMs = this.settings['store-interval'];
    const nowMs = clock.wallMicros() / 1000;
    const upcoming = Math.floor(nowMs / intervalMs) + 1;
    // A timer can fire a little early by the wall clock.
    const turn = upcoming === this.lastTurn ? upcoming + 1 : upcoming;
    this.lastTurn = turn;
    await clock.sleep(turn * intervalMs - nowMs, signal);
    return turn;
  }

  private async takeTurn(turn: number, signal: AbortSignal): Promise<void> {
    const database = this.settings['store-database'];
    const counts: PointCounts = { stored: 0, dropped: 0, failed: 0 };
    try {
      const body = await this.readLines(turn);
      await this.preparePolicy();
      signal.throwIfAborted();
      await this.parts.ingest.write({ database, policy: POLICY, consistency: 'one', precision: 'ms', body }, counts);
      this.counters.writeOk++;
    } catch (error) {
      this.counters.writeErr++;
      if (!signal.aborted) this.log.info({ database, error }, 'Cannot store statistics');
    }
    this.counters.pointsWritten += counts.stored;
  }

  private async readLines(turn: number): Promise<Buffer> {
    const { host, store } = this.parts;
    const intervalMs = this.settings['store-interval'];
    // All shards or none, so that a sum over them is never partial.
    const stride = Math.ceil(store.shards().length / (SHARDS_PER_TURN * Math.max(1, intervalMs / USUAL_INTERVAL_MS)));
    const hasShards = stride <= 1 || turn % stride === 0;
    const statistics = await host.stats.collect(host.clock, (name) => hasShards || !SHARD_STATISTICS.includes(name));
    const timeMs = Math.round(turn * intervalMs);
    const lines: Buffer[] = [];
    await forEachInTurns(host.clock, statistics, (statistic) =>
      lines.push(Buffer.from(this.format(statistic, timeMs))),
    );
    return Buffer.concat(lines);
  }

  private async preparePolicy(): Promise<void> {
    const { metadata } = this.parts;
    const replication = defaultReplication(metadata.state);
    const command = this.policyChange(replication);
    if (command !== undefined) await metadata.propose(command);
    this.usualReplication = replication;
  }

  /**
   * History matters most while a node is down, so it is replicated like any other data. The first node often makes the
   * policy alone; its replication then grows with the cluster, unless an operator has chosen another.
   */
  private policyChange(replication: number): Command | undefined {
    const name = this.settings['store-database'];
    const database = findDatabase(this.parts.metadata.state, name);
    if (database === undefined) return { kind: 'createDatabase', name, policy: { name: POLICY, durationNs: WEEK } };
    const policy = findPolicy(database, POLICY);
    const address = { database: name, name: POLICY, makeDefault: database.policies.length === 0 };
    if (policy === undefined) return { kind: 'createPolicy', ...address, settings: { durationNs: WEEK } };
    const isOutgrown = policy.replication === this.usualReplication && policy.replication < replication;
    return isOutgrown ? { kind: 'alterPolicy', ...address, settings: { replication } } : undefined;
  }
}
