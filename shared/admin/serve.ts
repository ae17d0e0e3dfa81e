import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { z } from 'zod';
import { LimitError, messageOf, stackOf } from '../errors.ts';
import type { Host } from '../host/host.ts';
import { CommandRefusedError, MetadataUnavailableError } from '../metadata/errors.ts';
import { NoAnswerError, PeerDownError, RemoteError, RpcStoppedError } from '../rpc/errors.ts';
import { AdminError, type AdminReply, type AdminRoute, Parameters } from './route.ts';

const MAX_JSON_BYTES = 1024 * 1024;
const UNAVAILABLE = [MetadataUnavailableError, PeerDownError, NoAnswerError, RpcStoppedError];

/** Answers a request and returns true, or returns false if the path is not its own. */
export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => boolean;

export interface Reply {
  readonly status: number;
  /** JSON by default. */
  readonly contentType?: string;
  readonly body?: string | Uint8Array;
}

export function jsonReply(status: number, body: unknown): Reply {
  return { status, body: `${JSON.stringify(body)}\n` };
}

export function send(response: ServerResponse, { status, contentType = 'application/json', body }: Reply): void {
  const headers = { 'Content-Type': contentType, 'X-Content-Type-Options': 'nosniff' };
  response.writeHead(status, body === undefined ? {} : headers).end(body);
}

/** The server that it is put on lets only admins reach it. */
export function serveRoutes(host: Pick<Host, 'log'>, routes: readonly AdminRoute[]): RequestHandler {
  const answer = async (ofPath: AdminRoute[], request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const closed = new AbortController();
    response.once('close', () => response.writableFinished || closed.abort(new Error('the client has gone')));
    try {
      const route = chooseRoute(ofPath, request, response);
      await deliver(response, await invoke(route, request, closed.signal));
      if (route.method !== 'GET') host.log.info({ path: route.path }, 'Ran an admin command');
    } catch (error) {
      const status = statusOf(error);
      if (status === undefined && !closed.signal.aborted) {
        host.log.error({ path: ofPath[0].path, error, stack: stackOf(error) }, 'Admin request failed');
      }
      if (response.headersSent) response.destroy();
      else send(response, jsonReply(status ?? 500, { error: messageOf(error) }));
    }
    // A client that is still sending reads no refusal until the rest has been taken.
    request.resume();
  };
  return (request, response) => {
    const [path] = (request.url ?? '').split('?', 1);
    const ofPath = routes.filter((route) => route.path === path);
    if (ofPath.length > 0) void answer(ofPath, request, response);
    return ofPath.length > 0;
  };
}

function chooseRoute(ofPath: readonly AdminRoute[], request: IncomingMessage, response: ServerResponse): AdminRoute {
  const route = ofPath.find(({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method));
  if (route === undefined) {
    response.setHeader('Allow', ofPath.map(({ method }) => (method === 'GET' ? 'GET, HEAD' : method)).join(', '));
    throw new AdminError(405, 'method not allowed');
  }
  // Any page that an operator visits can make the browser post to localhost, and only browsers send this header.
  if (route.method !== 'GET' && request.headers.origin !== undefined) {
    throw new AdminError(403, 'the admin API takes no commands from web pages');
  }
  return route;
}

function invoke(route: AdminRoute, request: IncomingMessage, signal: AbortSignal): AdminReply | Promise<AdminReply> {
  const parameters = new Parameters(new URLSearchParams((request.url ?? '').slice(route.path.length)));
  // The default iterator destroys the socket when its reader leaves early, and the refusal with it.
  const body: AsyncIterable<Uint8Array> = {
    [Symbol.asyncIterator]: () => request.iterator({ destroyOnReturn: false }),
  };
  const scheme = 'encrypted' in request.socket ? 'https' : 'http';
  return route.handle({
    scheme,
    parameters,
    body,
    signal,
    json: (schema, maxBytes) => readJson(body, schema, maxBytes),
  });
}

async function readJson<Body>(
  body: AsyncIterable<Uint8Array>,
  schema: z.ZodType<Body>,
  maxBytes = MAX_JSON_BYTES,
): Promise<Body> {
  const chunks: Uint8Array[] = [];
  let sizeBytes = 0;
  for await (const chunk of body) {
    sizeBytes += chunk.length;
    if (sizeBytes > maxBytes) throw new AdminError(413, new LimitError('request size', maxBytes, sizeBytes).message);
    chunks.push(chunk);
  }
  const { success, data, error } = schema.safeParse(parseJson(Buffer.concat(chunks).toString()));
  if (success) return data;
  const [{ path, message }] = error.issues;
  throw new AdminError(400, `invalid request: ${path.length > 0 ? `${path.join('.')}: ` : ''}${message}`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new AdminError(400, `the request is not JSON: ${messageOf(error)}`);
  }
}

async function deliver(response: ServerResponse, reply: AdminReply): Promise<void> {
  if (reply === undefined) return send(response, { status: 204 });
  if ('json' in reply) return send(response, jsonReply(200, reply.json));
  const chunks = reply.stream[Symbol.asyncIterator]();
  try {
    const first = await chunks.next();
    response.writeHead(200, { 'Content-Type': 'application/octet-stream', 'X-Content-Type-Options': 'nosniff' });
    if (first.done) return void response.end();
    response.write(first.value);
    await pipeline({ [Symbol.asyncIterator]: () => chunks }, response);
  } finally {
    await chunks.return?.();
  }
}

/** Undefined for an error that nobody expected. */
function statusOf(error: unknown): number | undefined {
  if (error instanceof AdminError) return error.status;
  if (error instanceof LimitError) return 400;
  if (error instanceof CommandRefusedError) return 409;
  if (error instanceof RemoteError) return 502;
  return UNAVAILABLE.some((kind) => error instanceof kind) ? 503 : undefined;
}
