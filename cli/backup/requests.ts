/** How backups and restores talk to the admin API: streamed replies, retries, and a few shards at a time. */
import { setTimeout } from 'node:timers/promises';
import type { Message } from '../../shared/backup/api.ts';
import { toJson } from '../../shared/backup/catalog.ts';
import { type AdminClient, ConnectionError, RefusedError, type RequestOptions } from '../ctl/admin-client.ts';

const SHARDS_AT_ONCE = 4;
/** Together, long enough for a server to restart or a dead node to be noticed. */
const RETRY_DELAYS_MS = [250, 1000, 3000, 6000];
/** A step may wait this long for the metadata log or a node, and be silent meanwhile. */
const SLOW_STEP_MS = 60_000;
const NEWLINE = 0x0a;

/** The work behind a streamed reply failed, or its bytes are not what was announced. */
export class TransferError extends Error {
  override readonly name = 'TransferError';
}

export type Received = Exclude<Message, { kind: 'working' | 'bytes' | 'error' | 'end' }> | Uint8Array;

/** Options for a request that may be answered slowly. Its body may hold bigints. */
export function patiently({ connection }: AdminClient, body?: object): RequestOptions {
  return { json: body && JSON.parse(toJson(body)), timeoutMs: Math.max(connection.timeoutMs, SLOW_STEP_MS) };
}

/** Yields the messages of a streamed reply, and its bytes in pieces of any size. Throws unless the reply ends well. */
export async function* readMessages(body: AsyncIterable<Uint8Array>): AsyncGenerator<Received, void> {
  let line: Uint8Array[] = [];
  let dueBytes = 0;
  for await (const chunk of body) {
    for (let position = 0; position < chunk.length; ) {
      if (dueBytes > 0) {
        const bytes = chunk.subarray(position, position + dueBytes);
        position += bytes.length;
        dueBytes -= bytes.length;
        yield bytes;
        continue;
      }
      const end = chunk.indexOf(NEWLINE, position) + 1;
      line.push(chunk.subarray(position, end || chunk.length));
      if (end === 0) break;
      const message: Message = JSON.parse(Buffer.concat(line).toString());
      line = [];
      position = end;
      if (message.kind === 'end') return;
      if (message.kind === 'error') throw new TransferError(message.reason);
      if (message.kind === 'bytes') dueBytes = message.length;
      else if (message.kind !== 'working') yield message;
    }
  }
  throw new TransferError('the reply was cut short');
}

/** Whether the cluster or the way to it failed, so that another try may do better. */
export function isPassing(error: unknown): boolean {
  if (error instanceof RefusedError) return error.status >= 500;
  return error instanceof ConnectionError || error instanceof TransferError;
}

/** `work` must be harmless to repeat. `signal` ends the retries. */
export async function retrying<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (const delayMs of RETRY_DELAYS_MS) {
    try {
      return await work();
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
    await setTimeout(delayMs, undefined, { signal });
  }
  return work();
}

/** After a failure it begins no more and aborts `work`'s signal. It waits for all that it began, and throws the first. */
export async function forEachShard<Shard>(
  shards: readonly Shard[],
  work: (shard: Shard, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const failed = new AbortController();
  const waiting = shards.values();
  const lane = async (): Promise<void> => {
    for (const shard of waiting) {
      if (failed.signal.aborted) return;
      await work(shard, failed.signal).catch((error) => failed.abort(error));
    }
  };
  await Promise.all(Array.from({ length: SHARDS_AT_ONCE }, lane));
  failed.signal.throwIfAborted();
}
