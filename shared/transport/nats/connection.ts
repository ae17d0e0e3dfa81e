import { connect, Events, type NatsConnection } from 'nats';
import { messageOf } from '../../errors.ts';
import type { Host } from '../../host/host.ts';
import type { Lane } from '../transport.ts';
import { accessOf } from './settings.ts';

const RETRY_MS = 250;
const CONNECT_TIMEOUT_MS = 3000;
/** A server that has hung, rather than died, is left after three unanswered pings. */
const PING_INTERVAL_MS = 1500;
const MAX_UNANSWERED_PINGS = 3;

type ConnectionHost = Pick<Host, 'clock' | 'log'>;

/** Waits, until `signal` aborts, for one of the servers to come up. The connection then reconnects for ever. */
export async function connectPatiently(
  { clock, log }: ConnectionHost,
  urls: readonly string[],
  lane: Lane,
  signal: AbortSignal,
): Promise<NatsConnection> {
  const access = accessOf(urls);
  let reported: string | undefined;
  for (;;) {
    try {
      return await connect({
        ...access,
        name: `tidemark-${lane}`,
        timeout: CONNECT_TIMEOUT_MS,
        maxReconnectAttempts: -1,
        ignoreAuthErrorAbort: true,
        reconnectTimeWait: RETRY_MS,
        pingInterval: PING_INTERVAL_MS,
        maxPingOut: MAX_UNANSWERED_PINGS,
      });
    } catch (error) {
      if (messageOf(error) !== reported) log.info({ servers: access.servers.join(','), error }, 'Waiting for NATS');
      reported = messageOf(error);
    }
    await clock.sleep(RETRY_MS, signal);
  }
}

/** Reports each loss and return of the connection, until it is closed. */
export async function watchConnection(
  { log }: ConnectionHost,
  connection: NatsConnection,
  lane: Lane,
  report: (isConnected: boolean) => void,
): Promise<void> {
  for await (const { type, data } of connection.status()) {
    if (type === Events.Disconnect) {
      log.info({ lane, server: data }, 'Lost the connection to NATS');
      report(false);
    } else if (type === Events.Reconnect) {
      log.info({ lane, server: data }, 'Reconnected to NATS');
      report(true);
    } else if (type === Events.Error) {
      log.warn({ lane, error: data }, 'NATS reported an error');
    }
  }
}
