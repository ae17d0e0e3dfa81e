import type { Batch } from '../../../shared/batch/batch.ts';
import type { Host } from '../../../shared/host/host.ts';
import { readPem } from '../../../shared/http/certificate.ts';
import type { PolicyId } from '../../../shared/ids.ts';
import { sparingLog } from '../../../shared/log/sparing.ts';
import { allPolicies, findDatabase, findPolicy, type PolicyLocation } from '../../../shared/metadata/lookup.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { Subscription } from '../../../shared/metadata/state.ts';
import type { Statistic } from '../../../shared/stats/registry.ts';
import type { PointWrite, PointWriter } from '../../replication/point-writer.ts';
import { PartialWriteError } from '../../replication/write-errors.ts';
import type { SubscriberSettings } from '../settings.ts';
import { DeliveryCounts, type Destination, Feed, type FeedContext } from './feed.ts';
import { HttpSender } from './http-sender.ts';
import { UdpSender } from './udp-sender.ts';

/** How long a node that stops goes on delivering what it holds. */
const LAST_DELIVERIES_MS = 2000;
const IDLE_POLL_MS = 20;
/** Roughly what the objects around a batch's arrays weigh. */
const BATCH_OVERHEAD_BYTES = 1024;
const COLUMN_OVERHEAD_BYTES = 256;

export interface SubscriptionParts {
  readonly host: Host;
  readonly metadata: Pick<MetadataReplica, 'state' | 'onChange'>;
  readonly writer: PointWriter;
}

/** A `PointWriter` that also copies what it has stored to the policy's subscriptions, without waiting for them. */
export class Subscriptions implements PointWriter {
  /** By the policy's id and the whole definition. */
  private bySubscription = new Map<string, readonly Feed[]>();
  private byPolicy = new Map<PolicyId, Feed[]>();
  private feeds: readonly Feed[] = [];
  private readonly totals = { ...new DeliveryCounts(), pointsDropped: 0, createFailures: 0 };
  private readonly offers = { subWriteOk: 0, subWriteDrop: 0 };
  private readonly context: FeedContext;
  private lastTurn = Promise.resolve();
  private readonly undo: (() => void)[];

  private constructor(
    private readonly parts: SubscriptionParts,
    private readonly settings: SubscriberSettings,
    private readonly authorities: string | undefined,
  ) {
    const { host, metadata } = parts;
    this.context = { settings, log: sparingLog(host), totals: this.totals, takeTurn: () => this.takeTurn() };
    this.undo = [host.stats.register('write', {}, () => this.offers), host.stats.registerMany(() => this.statistics())];
    if (!settings.enabled) return;
    this.undo.push(
      metadata.onChange((state, previous) => (state.databases === previous.databases ? undefined : this.follow())),
    );
    this.follow();
  }

  static async start(parts: SubscriptionParts, settings: SubscriberSettings): Promise<Subscriptions> {
    const path = settings.enabled ? settings['ca-certs'] : '';
    return new Subscriptions(
      parts,
      settings,
      path === '' ? undefined : await readPem(parts.host.disk, 'ca-certs', path),
    );
  }

  keepsBatchesWhole(database: string, policy: string): boolean {
    return this.parts.writer.keepsBatchesWhole(database, policy);
  }

  write(request: PointWrite): Promise<void> {
    return this.feeds.length === 0 ? this.parts.writer.write(request) : this.writeAndCopy(request);
  }

  async stop(): Promise<void> {
    const { clock } = this.parts.host;
    for (const step of this.undo) step();
    const deadlineMs = clock.monotonicMs() + LAST_DELIVERIES_MS;
    while (!this.feeds.every((feed) => feed.isIdle) && clock.monotonicMs() < deadlineMs)
      await clock.sleep(IDLE_POLL_MS);
    for (const feed of this.feeds) feed.close();
  }

  /** A write that failed is not copied, since its client sends it again. */
  private async writeAndCopy(request: PointWrite): Promise<void> {
    try {
      await this.parts.writer.write(request);
    } catch (error) {
      if (error instanceof PartialWriteError) this.copy(request);
      throw error;
    }
    this.copy(request);
  }

  private copy({ database: databaseName, policy: policyName, batch }: PointWrite): void {
    const database = findDatabase(this.parts.metadata.state, databaseName);
    const policy = database && findPolicy(database, policyName);
    const feeds = policy && this.byPolicy.get(policy.id);
    if (feeds === undefined) return;
    const parcel = { batch, sizeBytes: weigh(batch) };
    const shareBytes = (this.settings['total-buffer-bytes'] || Number.POSITIVE_INFINITY) / this.feeds.length;
    const refusals = feeds.filter((feed) => !feed.offer(parcel, shareBytes));
    this.offers[refusals.length === 0 ? 'subWriteOk' : 'subWriteDrop']++;
  }

  /** One piece is spelled in each turn of the event loop, however many feeds have work, so that writes go on. */
  private takeTurn(): Promise<void> {
    this.lastTurn = this.lastTurn.then(() => this.parts.host.clock.yield());
    return this.lastTurn;
  }

  private follow(): void {
    const former = this.bySubscription;
    [this.bySubscription, this.byPolicy] = [new Map(), new Map()];
    for (const location of allPolicies(this.parts.metadata.state)) {
      const { id, subscriptions } = location.policy;
      for (const subscription of subscriptions) {
        const key = JSON.stringify([id, subscription.name, subscription.mode, subscription.destinations]);
        const feeds = former.get(key) ?? this.openFeeds(location, subscription);
        former.delete(key);
        this.bySubscription.set(key, feeds);
        this.byPolicy.set(id, [...(this.byPolicy.get(id) ?? []), ...feeds]);
      }
    }
    this.feeds = [...this.bySubscription.values()].flat();
    for (const feed of [...former.values()].flat()) feed.close();
  }

  /** Under ALL each destination has a queue of its own, so that a slow one does not hold up the others. */
  private openFeeds(location: PolicyLocation, subscription: Subscription): Feed[] {
    const destinations = subscription.destinations.flatMap(
      (text) => this.openDestination(location, subscription, text) ?? [],
    );
    const groups = subscription.mode === 'ALL' ? destinations.map((destination) => [destination]) : [destinations];
    return groups.filter((group) => group.length > 0).map((group) => new Feed(group, this.context));
  }

  private openDestination(
    { database, policy }: PolicyLocation,
    { name, mode }: Subscription,
    text: string,
  ): Destination | undefined {
    const { clock, log } = this.parts.host;
    const destination = text.replace(/:\/\/.*@/s, '://').replace(/[?#].*/s, '');
    const tags = { database: database.name, retention_policy: policy.name, name, mode, destination };
    if (!URL.canParse(text)) {
      this.totals.createFailures++;
      log.warn(tags, 'Ignored a destination that is not a URL');
      return undefined;
    }
    const url = new URL(text);
    const options = { clock, settings: this.settings, authorities: this.authorities };
    const sender =
      url.protocol === 'udp:' ? new UdpSender(url) : new HttpSender(url, database.name, policy.name, options);
    return { sender, tags, counts: new DeliveryCounts() };
  }

  private statistics(): Statistic[] {
    const memUsage = this.feeds.reduce((sum, feed) => sum + feed.heldBytes, 0);
    const destinations = this.feeds.flatMap((feed) => feed.destinations);
    return [
      { name: 'subscriber', tags: {}, values: { ...this.totals, memUsage } },
      ...destinations.map(({ tags, counts }) => ({ name: 'subscriber', tags, values: { ...counts } })),
    ];
  }
}

function weigh({ series, tables }: Batch): number {
  let bytes = BATCH_OVERHEAD_BYTES + series.bytes.length + 8 * series.hashes.length;
  for (const { times, columns } of tables) {
    bytes += 12 * times.length;
    for (const { rows, values } of columns) {
      bytes += COLUMN_OVERHEAD_BYTES + (rows?.byteLength ?? 0) + 8 * values.length;
      if (Array.isArray(values)) for (const value of values) bytes += value.length;
    }
  }
  return bytes;
}
