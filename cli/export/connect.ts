import { readFile } from 'node:fs/promises';
import { Client } from '../../client/client.ts';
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
}

/** Fails at once if no node answers, so that a wrong URL is not retried for minutes. */
export async function connect(
  { url, username, password, caCert, insecure, retryFor }: ConnectionFlags,
  notify: (text: string) => void,
  timeoutMs?: number,
): Promise<Connection> {
  let lastFailure: string | undefined;
  const client = new Client({
    url: url.split(/,\s*(?=https?:)/),
    username,
    password,
    ca: caCert === undefined ? undefined : await attempt(`read ${caCert}`, () => readFile(caCert, 'utf8')),
    rejectUnauthorized: !insecure,
    timeoutMs,
    retryForMs: Number((parseDuration(retryFor) ?? 0n) / MILLISECOND),
    onRetry({ message }): void {
      if (message !== lastFailure) notify(`Retrying: ${message}`);
      lastFailure = message;
    },
  });
  const server = await client.ping();
  return { client, url: server.url, isTidemark: server.tidemarkVersion !== undefined };
}
