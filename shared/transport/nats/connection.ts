import { connect, ErrorCode, Events, type NatsConnection } from 'nats';
import { codeOf, messageOf } from '../../errors.ts';
import type { Host } from '../../host/host.ts';
import type { Lane } from '../transport.ts';
import type { NatsAccess } from './access.ts';

const RETRY_MS = 250;
const CONNECT_TIMEOUT_MS = 3000;
/** A server that has hung, rather than died, is left after three unanswered pings. */
const PING_INTERVAL_MS = 1500;
const MAX_UNANSWERED_PINGS = 3;
const NO_TLS = 'the server does not offer TLS, which the [nats] settings require';
/** Faults that waiting does not mend. */
const NEEDS_AN_OPERATOR = /authori[sz]ation|authentication|certificate|TLS|SSL/i;

type ConnectionHost = Pick<Host, 'clock' | 'log'>;

/** Waits, until `signal` aborts, for one of the servers to come up. The connection then reconnects for ever. */
export async function connectPatiently(
  { clock, log }: ConnectionHost,
  access: NatsAccess,
  lane: Lane,
  signal: AbortSignal,
): Promise<NatsConnection> {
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
      const reason = codeOf(error) === ErrorCode.ServerOptionNotAvailable ? NO_TLS : messageOf(error);
      const level = NEEDS_AN_OPERATOR.test(reason) ? 'warn' : 'info';
      if (reason !== reported) log[level]({ servers: access.servers.join(','), error: reason }, 'Waiting for NATS');
      reported = reason;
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
