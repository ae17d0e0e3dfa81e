import { join } from 'node:path';
import type { Job } from '../../../shared/actor/supervisor.ts';
import type { QueueOrder } from '../../../shared/cluster/protocol.ts';
import type { HandoffFigures } from '../../../shared/cluster/report.ts';
import { codeOf, messageOf } from '../../../shared/errors.ts';
import type { NodeId, ShardId } from '../../../shared/ids.ts';
import { isShardDropped, locateShard } from '../../../shared/metadata/lookup.ts';
import type { Statistic, StatisticValues } from '../../../shared/stats/registry.ts';
import type { Context } from '../context.ts';
import type { RepairMarks } from '../lag/repair-marks.ts';
import type { Replica } from '../ownership.ts';
import { type HandoffSettings, limitOf } from '../settings.ts';
import { Courier } from './courier.ts';
import { Destination } from './destination.ts';
import type { DispatcherParts } from './dispatcher.ts';
import { type Hint, sizeOfHint, sizeOfHints } from './hint-format.ts';
import { Quarantine } from './quarantine.ts';
import { HintQueue } from './queue.ts';
import type { Parcel } from './segment.ts';
import { QueueCounters, queueValues, sumValues } from './statistics.ts';

/** A larger one would not fit in an RPC message, and so could never be delivered. */
const MAX_HINT_BYTES = 60 * 1024 * 1024;

export interface HandoffOptions {
  readonly directory: string;
  readonly settings: HandoffSettings;
  readonly marks: RepairMarks;
  /** Called when a replica gets its first hint, and when it has no more. */
  onOwedChange(replica: Replica, isOwed: boolean): void;
  /** Called when a node has answered a delivery. */
  reached(node: NodeId): void;
}

/** Hinted handoff: a durable queue, and a courier to empty it, for each replica that has missed writes sent from here. */
export class Handoff {
  private readonly destinations = new Map<NodeId, Destination>();
  private readonly courierParts: DispatcherParts;
  private readonly jobs = new Set<Job>();
  private readonly subscriptions: (() => void)[] = [];
  /** The counts of the queues of dropped shards, without which those of `hh` would fall. */
  private retired: StatisticValues = {};
  private isStopped = false;

  constructor(
    private readonly context: Context,
    private readonly options: HandoffOptions,
  ) {
    const { directory, settings, marks, reached } = options;
    const quarantine = new Quarantine(
      context.host,
      join(directory, 'quarantine'),
      limitOf(settings['max-quarantine-size']),
    );
    const requeue = (replica: Replica, hint: Hint): Promise<string | undefined> => this.append(replica, hint);
    this.courierParts = { ...context, settings, marks, quarantine, requeue, reached };
  }

  get isEnabled(): boolean {
    return this.options.settings.enabled;
  }

  /** Resumes the queues of earlier runs, even if handoff has since been disabled. */
  async start(): Promise<void> {
    const { host, metadata, supervisor } = this.context;
    for (const node of await this.listIds<NodeId>(this.options.directory)) {
      for (const shard of await this.listIds<ShardId>(join(this.options.directory, `${node}`))) {
        this.adopt({ node, shard }, await HintQueue.load(host.disk, supervisor, this.pathOf({ node, shard })));
      }
    }
    this.subscriptions.push(
      metadata.liveness.onChange((node) => {
        for (const courier of this.destinations.get(node)?.couriers.values() ?? []) courier.restart();
      }),
      metadata.onChange((state, previous) => {
        if (state.databases !== previous.databases) this.reconsider();
      }),
      host.stats.registerMany(() => [...this.statistics()]),
    );
    this.reconsider();
  }

  /** Resolves once the hint is fsynced, or else with the reason why it is not queued. */
  async enqueue(replica: Replica, hint: Pick<Hint, 'rows' | 'frame'>): Promise<string | undefined> {
    if (!this.isEnabled) return 'hinted handoff is disabled';
    return this.append(replica, { ...hint, queuedAtMicros: this.context.host.clock.wallMicros() });
  }

  /** Says that the replica has just stored a live write. */
  encourage({ node, shard }: Replica): void {
    this.destinations.get(node)?.couriers.get(shard)?.encourage();
  }

  describe(): HandoffFigures[] {
    return Array.from(this.destinations, ([destination, { couriers, counters }]) => {
      const queues = Array.from(couriers.values(), (courier) => courier.describe());
      const { bytesWritten, bytesRead } = sumValues(Array.from(counters.values(), (each) => ({ ...each })));
      const queueBytes = queues.reduce((sum, queue) => sum + queue.queueBytes, 0);
      return { destination, queueBytes, bytesQueued: bytesWritten, bytesDelivered: bytesRead, queues };
    });
  }

  /** Tries the chosen queues again without waiting, or empties them. */
  async obey({ action, replicas }: QueueOrder): Promise<void> {
    const chosen = replicas.flatMap(({ node, shard }) => this.destinations.get(node)?.couriers.get(shard) ?? []);
    await Promise.all(chosen.map((courier) => (action === 'purge' ? courier.abandon() : courier.restart())));
  }

  /** Reads the replica's hints, and leaves them queued. Those that are delivered meanwhile may be passed over. */
  async *peek({ node, shard }: Replica): AsyncGenerator<Parcel, void> {
    const queue = this.destinations.get(node)?.couriers.get(shard)?.queue;
    let parcel: Parcel | undefined;
    // A queue that keeps growing must not keep its reader for ever.
    for (let leftBytes = queue?.queueBytes ?? 0; leftBytes > 0; ) {
      parcel = await queue?.read(this.options.settings['batch-size'], parcel);
      if (parcel === undefined) return;
      leftBytes -= sizeOfHints(parcel.hints);
      // A segment that is delivered and deleted during the read would look damaged.
      if (parcel.end > parcel.segment.cursor) yield parcel;
    }
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    for (const unsubscribe of this.subscriptions) unsubscribe();
    await Promise.all([...this.jobs].map((job) => job.stop()));
  }

  private async append(replica: Replica, hint: Hint): Promise<string | undefined> {
    const destination = this.destinationOf(replica.node);
    const counters = this.countersOf(replica);
    const refusal = this.refusalOf(destination, counters, hint);
    if (refusal !== undefined) return refusal;
    const { host, supervisor } = this.context;
    const courier =
      destination.couriers.get(replica.shard) ??
      this.adopt(replica, new HintQueue(host.disk, supervisor, this.pathOf(replica)));
    destination.pendingCount++;
    try {
      await courier.queue.append(hint);
    } catch (error) {
      return `cannot queue a hint: ${codeOf(error) ?? messageOf(error)}`;
    } finally {
      destination.pendingCount--;
      courier.appended();
    }
    counters.writeShardReq++;
    counters.writeShardReqPoints += hint.rows;
    counters.bytesWritten += sizeOfHint(hint);
    return undefined;
  }

  /** A full queue refuses new hints and keeps its old ones, since those may be the only copy of a write at `any`. */
  private refusalOf(destination: Destination, counters: QueueCounters, hint: Hint): string | undefined {
    const { 'max-writes-pending': maxPending, 'max-size': maxBytes } = this.options.settings;
    if (this.isStopped) return 'the node is stopping';
    if (hint.frame.length > MAX_HINT_BYTES) return `a hint is limited to ${MAX_HINT_BYTES} bytes`;
    if (this.context.store.isDiskFull()) return 'cannot queue a hint: the disk is full';
    if (destination.pendingCount >= limitOf(maxPending)) {
      counters.writeBlocked++;
      return `hint queue is blocked: max-writes-pending limit exceeded: (${destination.pendingCount + 1}/${maxPending})`;
    }
    const bytes = destination.diskBytes + sizeOfHint(hint);
    if (bytes <= limitOf(maxBytes)) return undefined;
    counters.writeOverflow++;
    return `hint queue is full: max-size limit exceeded: (${bytes}/${maxBytes})`;
  }

  private adopt(replica: Replica, queue: HintQueue): Courier {
    const destination = this.destinationOf(replica.node);
    const courier = new Courier(this.courierParts, replica, queue, destination, this.countersOf(replica));
    destination.couriers.set(replica.shard, courier);
    this.options.onOwedChange(replica, true);
    const job = this.context.supervisor.run('handoff-courier', async (signal) => {
      await courier.run(signal, () => {
        destination.couriers.delete(replica.shard);
        this.options.onOwedChange(replica, false);
      });
      await queue.stop();
      this.jobs.delete(job);
    });
    this.jobs.add(job);
    return courier;
  }

  private reconsider(): void {
    const { state } = this.context.metadata;
    for (const { couriers, counters } of this.destinations.values()) {
      for (const courier of couriers.values()) courier.reconsider();
      for (const [shard, ofShard] of counters) {
        if (!isShardDropped(state, shard)) continue;
        this.retired = sumValues([this.retired, queueValues(ofShard, undefined)]);
        counters.delete(shard);
      }
    }
  }

  private destinationOf(node: NodeId): Destination {
    const destination = this.destinations.get(node) ?? new Destination(this.context.host.clock, this.options.settings);
    this.destinations.set(node, destination);
    return destination;
  }

  private countersOf({ node, shard }: Replica): QueueCounters {
    const { counters } = this.destinationOf(node);
    const ofShard = counters.get(shard) ?? new QueueCounters();
    counters.set(shard, ofShard);
    return ofShard;
  }

  private pathOf({ node, shard }: Replica): string {
    return join(this.options.directory, `${node}`, `${shard}`);
  }

  private async listIds<Id extends number>(directory: string): Promise<Id[]> {
    const { disk } = this.context.host;
    const names = (await disk.stat(directory))?.isDirectory ? await disk.list(directory) : [];
    return names.filter((name) => /^[1-9]\d*$/.test(name)).map((name) => Number(name) as Id);
  }

  private *statistics(): Iterable<Statistic> {
    const all = [this.retired];
    for (const [id, { counters, couriers, diskBytes }] of this.destinations) {
      const node = `${id}`;
      const ofDatabase = new Map<string, StatisticValues>();
      for (const [shard, ofShard] of counters) {
        const values = queueValues(ofShard, couriers.get(shard)?.queue);
        yield { name: 'hh_processor', tags: { node, path: this.pathOf({ node: id, shard }) }, values };
        const db = locateShard(this.context.metadata.state, shard)?.database.name ?? '';
        ofDatabase.set(db, sumValues([ofDatabase.get(db) ?? {}, values]));
        all.push(values);
      }
      for (const [db, values] of ofDatabase) yield { name: 'hh_database', tags: { db, node }, values };
      yield { name: 'hh_node', tags: { node }, values: { queueTotalSize: diskBytes } };
    }
    yield { name: 'hh', tags: { path: this.options.directory }, values: sumValues(all) };
  }
}
