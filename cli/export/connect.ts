import { readFile } from 'node:fs/promises';
import { Client } from '../../client/client.ts';
import type { ClientOptions } from '../../client/options.ts';
import { attempt } from '../../shared/startup-error.ts';
import { MILLISECOND, parseDuration } from '../../shared/time/duration.ts';
import type { ConnectionFlags } from './flags.ts';

/** A server may think for minutes before the first row of a large shard. */
export const READ_TIMEOUT_MS = 900_000;

export interface Connection {
  readonly client: Client;
  /** Without credentials. */
  readonly url: string;
  readonly isTidemark: boolean;
  /** Whether the server has said of any answer that it may be incomplete. */
  hasWarned(): boolean;
}

/** Fails at once if no node answers, so that a wrong URL is not retried for minutes. */
export async function connect(
  flags: ConnectionFlags,
  notify: (text: string) => void,
  timeoutMs?: number,
): Promise<Connection> {
  const { url, username, password } = flags;
  let lastWarning: string | undefined;
  const onWarning = (text: string): void => {
    if (text !== lastWarning) notify(`The server warns: ${text}`);
    lastWarning = text;
  };
  const transport = await transportOf(flags, notify);
  const client = new Client({ ...transport, url: urlsIn(url), username, password, timeoutMs, onWarning });
  const server = await client.ping();
  return {
    client,
    url: server.url,
    isTidemark: server.tidemarkVersion !== undefined,
    hasWarned: () => lastWarning !== undefined,
  };
}

export function urlsIn(list: string): string[] {
  return list.split(/,\s*(?=https?:)/);
}

/** The options that hold for any server. */
export async function transportOf(
  { caCert, insecure, retryFor }: Omit<ConnectionFlags, 'url'>,
  notify: (text: string) => void,
): Promise<Omit<ClientOptions, 'url'>> {
  let lastFailure: string | undefined;
  return {
    ca: caCert === undefined ? undefined : await attempt(`read ${caCert}`, () => readFile(caCert, 'utf8')),
    rejectUnauthorized: !insecure,
    retryForMs: Number((parseDuration(retryFor) ?? 0n) / MILLISECOND),
    onRetry({ message }): void {
      if (message !== lastFailure) notify(`Retrying: ${message}`);
      lastFailure = message;
    },
  };
}
