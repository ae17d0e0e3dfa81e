import { type Reply, readReply } from './reply.ts';
import { request } from './request.ts';

export interface Query {
  readonly database: string;
  readonly text: string;
}

/** Runs a query only if the server's parser finds that it changes nothing. A `RefusalError` lists any changes. */
export function read(query: Query, signal: AbortSignal): Promise<Reply> {
  return send('/query/read-only', query, signal, 'leave');
}

/** Runs any query. Only a click on the confirmation may lead here. */
export function change(query: Query, signal: AbortSignal): Promise<Reply> {
  return send('/query', query, signal, 'finish');
}

async function send(path: string, query: Query, signal: AbortSignal, atLimit: 'leave' | 'finish'): Promise<Reply> {
  const form = { db: query.database, q: query.text, chunked: 'true', chunk_size: '1000' };
  const { body } = await request(path, { form, signal });
  return body === null ? { results: [], isCut: false } : readReply(body, atLimit);
}
