import { createInbox, type NatsConnection } from 'nats';
import type { Host } from '../../host/host.ts';
import { LANES, type Lane, type Transport } from '../transport.ts';
import { readAccess } from './access.ts';
import { connectPatiently, watchConnection } from './connection.ts';
import type { NatsSettings } from './settings.ts';

/** The default `max_payload` of a server. Larger messages would only hold up those behind them. */
const MAX_PAYLOAD_BYTES = 1024 * 1024;
const NO_RESPONDERS = 503;
const CLOSING_FLUSH_MS = 500;

type TransportHost = Pick<Host, 'clock' | 'disk' | 'log' | 'stats'>;

/** Core NATS, with one connection for each lane. */
export class NatsTransport implements Transport {
  readonly failoverMs = 1000;
  /** A server answers here when a message that asks for a reply has no subscriber. The last token is the receipt. */
  private readonly inboxes = { main: createInbox(), bulk: createInbox() };
  private readonly isConnected = { main: true, bulk: true };
  private readonly watchers = new Set<(isConnected: boolean) => void>();
  private readonly withdrawStatistics: () => void;
  private totalConnections: number = LANES.length;
  private undelivered: ((receipt: number) => void) | undefined;

  private constructor(
    private readonly host: TransportHost,
    /** For the rest of this folder; nothing outside it may know of NATS. */
    readonly connections: Readonly<Record<Lane, NatsConnection>>,
  ) {
    this.withdrawStatistics = host.stats.register('rpc', {}, () => ({
      liveConnections: LANES.filter((lane) => this.isConnected[lane]).length,
      totalConnections: this.totalConnections,
    }));
    for (const lane of LANES) {
      void watchConnection(host, connections[lane], lane, (isConnected) => this.changeState(lane, isConnected));
      connections[lane].subscribe(`${this.inboxes[lane]}.*`, {
        callback: (error, message) => {
          if (error || message.headers?.code !== NO_RESPONDERS) return;
          this.undelivered?.(Number(message.subject.slice(this.inboxes[lane].length + 1)));
        },
      });
    }
  }

  /** Waits for a server to come up, until `signal` aborts. */
  static async connect(host: TransportHost, settings: NatsSettings, signal: AbortSignal): Promise<NatsTransport> {
    const access = await readAccess(host.disk, settings);
    const main = await connectPatiently(host, access, 'main', signal);
    try {
      const bulk = await connectPatiently(host, access, 'bulk', signal);
      host.log.info({ server: main.getServer() }, 'Connected to NATS');
      return new NatsTransport(host, { main, bulk });
    } catch (error) {
      await main.close();
      throw error;
    }
  }

  get maxPayloadBytes(): number {
    const { main, bulk } = this.connections;
    return Math.min(MAX_PAYLOAD_BYTES, main.info?.max_payload ?? Infinity, bulk.info?.max_payload ?? Infinity);
  }

  publish(lane: Lane, subject: string, payload: Uint8Array, receipt?: number): void {
    const connection = this.connections[lane];
    if (this.isConnected[lane] && !connection.isClosed()) {
      const reply = receipt === undefined ? undefined : `${this.inboxes[lane]}.${receipt}`;
      connection.publish(subject, payload, { reply });
    } else if (receipt !== undefined) {
      queueMicrotask(() => this.undelivered?.(receipt));
    }
  }

  subscribe(lane: Lane, subject: string, receive: (payload: Uint8Array) => void): () => void {
    if (this.connections[lane].isClosed()) return () => undefined;
    const subscription = this.connections[lane].subscribe(subject, {
      callback: (error, message) => {
        if (error) this.host.log.error({ subject, error }, 'NATS ended a subscription');
        else receive(message.data);
      },
    });
    return () => subscription.unsubscribe();
  }

  onUndelivered(listener: (receipt: number) => void): void {
    this.undelivered = listener;
  }

  onConnectionChange(listener: (isConnected: boolean) => void): () => void {
    this.watchers.add(listener);
    return () => void this.watchers.delete(listener);
  }

  async close(): Promise<void> {
    this.withdrawStatistics();
    await Promise.all(LANES.map((lane) => this.closeLane(lane)));
  }

  /** Gives the last replies a moment to leave, but does not wait for a server that has hung. */
  private async closeLane(lane: Lane): Promise<void> {
    const connection = this.connections[lane];
    if (this.isConnected[lane] && !connection.isClosed()) {
      const flushed = new AbortController();
      const stopWaiting = (): void => flushed.abort();
      connection.flush().then(stopWaiting, stopWaiting);
      await this.host.clock.sleep(CLOSING_FLUSH_MS, flushed.signal).catch(() => undefined);
    }
    await connection.close();
  }

  private changeState(lane: Lane, isConnected: boolean): void {
    if (this.isConnected[lane] === isConnected) return;
    this.isConnected[lane] = isConnected;
    if (isConnected) this.totalConnections++;
    if (lane === 'main') for (const watcher of this.watchers) watcher(isConnected);
  }
}
