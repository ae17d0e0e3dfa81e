import { type JetStreamClient, type JetStreamManager, NatsError, StorageType, type StreamInfo } from 'nats';
import { messageOf } from '../../errors.ts';
import type { Host } from '../../host/host.ts';
import type { LogStream, StreamBounds } from '../log-stream.ts';
import type { NatsTransport } from './transport.ts';

const REQUEST_TIMEOUT_MS = 2000;
const MAX_REPLICAS = 3;
const GROWTH_INTERVAL_MS = 15_000;

// JetStream's API error codes.
const NO_SUITABLE_SERVERS = [10005, 10023];
const NO_MESSAGE = 10037;
const NO_STREAM = 10059;

function apiCodeOf(error: unknown): number {
  return (error instanceof NatsError && error.api_error?.err_code) || 0;
}

function explain(error: unknown): Error {
  const code = error instanceof NatsError && !error.api_error ? error.code : undefined;
  let reason = messageOf(error);
  if (code === '503') reason = 'it has no leader yet, or nats-server was started without --jetstream';
  if (code === 'TIMEOUT') reason = 'it did not answer';
  return new Error(`JetStream is unavailable: ${reason}`, { cause: error });
}

/** The metadata log's stream on JetStream. It uses only plain publishes, and reads that the stream's leader answers. */
export class JetStreamLog implements LogStream {
  private readonly name: string;
  private readonly subject: string;
  private readonly client: JetStreamClient;
  private nextGrowthMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly host: Pick<Host, 'clock' | 'log'>,
    private readonly transport: NatsTransport,
    cluster = 'default',
  ) {
    this.name = `tidemark-${cluster}-metadata`;
    this.subject = `tidemark.${cluster}.metadata-log`;
    this.client = transport.connections.main.jetstream({ timeout: REQUEST_TIMEOUT_MS });
  }

  bounds(): Promise<StreamBounds> {
    return this.manage(async ({ streams }) => {
      const info = await streams.info(this.name).catch((error) => {
        if (apiCodeOf(error) !== NO_STREAM) throw error;
        return this.create(streams, this.wantedReplicas());
      });
      // A replica answers for a stream that has no leader, and may be behind.
      if (this.isClustered() && !info.cluster?.leader) throw new Error('the stream has no leader');
      this.maybeGrow(streams, info);
      return { first: Math.max(1, info.state.first_seq), last: info.state.last_seq };
    });
  }

  read(sequence: number): Promise<Uint8Array | undefined> {
    return this.manage(async ({ streams }) => {
      try {
        return (await streams.getMessage(this.name, { seq: sequence })).data;
      } catch (error) {
        if (apiCodeOf(error) === NO_MESSAGE) return undefined;
        throw error;
      }
    });
  }

  append(record: Uint8Array): Promise<void> {
    return this.manage(async () => void (await this.client.publish(this.subject, record)));
  }

  trim(sequence: number): Promise<void> {
    return this.manage(async ({ streams }) => void (await streams.purge(this.name, { seq: sequence })));
  }

  private async manage<Result>(request: (manager: JetStreamManager) => Promise<Result>): Promise<Result> {
    try {
      const options = { timeout: REQUEST_TIMEOUT_MS, checkAPI: false };
      return await request(await this.transport.connections.main.jetstreamManager(options));
    } catch (error) {
      throw explain(error);
    }
  }

  private isClustered(): boolean {
    return Boolean(this.transport.connections.main.info?.cluster);
  }

  /** A client cannot count the servers of a cluster, so it asks for three replicas and takes two if refused. */
  private wantedReplicas(): number {
    return this.isClustered() ? MAX_REPLICAS : 1;
  }

  private async create(streams: JetStreamManager['streams'], replicas: number): Promise<StreamInfo> {
    try {
      const config = { name: this.name, subjects: [this.subject], storage: StorageType.File, num_replicas: replicas };
      const info = await streams.add(config);
      this.host.log.info({ stream: this.name, replicas }, 'Created the metadata stream');
      return info;
    } catch (error) {
      if (replicas < MAX_REPLICAS || !NO_SUITABLE_SERVERS.includes(apiCodeOf(error))) throw error;
      return this.create(streams, replicas - 1);
    }
  }

  /** Adds a replica to a stream that was created before all the servers were there. */
  private maybeGrow(streams: JetStreamManager['streams'], { config }: StreamInfo): void {
    const nowMs = this.host.clock.monotonicMs();
    if (config.num_replicas >= this.wantedReplicas() || nowMs < this.nextGrowthMs) return;
    this.nextGrowthMs = nowMs + GROWTH_INTERVAL_MS;
    const replicas = config.num_replicas + 1;
    streams.update(this.name, { num_replicas: replicas }).then(
      () => this.host.log.info({ stream: this.name, replicas }, 'Added a replica to the metadata stream'),
      (error) => this.host.log.debug({ error }, 'Cannot add a replica to the metadata stream'),
    );
  }
}
