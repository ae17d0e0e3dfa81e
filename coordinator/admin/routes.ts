import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Coordinator } from '../coordinator.ts';
import { listCluster, listShards } from './listings.ts';

/** Answers a request and returns true, or returns false if the path is not its own. */
export type RequestHandler = (request: IncomingMessage, response: ServerResponse) => boolean;

export interface Reply {
  readonly status: number;
  readonly json?: string;
}

export function jsonReply(status: number, body: unknown): Reply {
  return { status, json: `${JSON.stringify(body)}\n` };
}

export function send(response: ServerResponse, { status, json }: Reply): void {
  const headers = { 'Content-Type': 'application/json', 'X-Content-Type-Options': 'nosniff' };
  response.writeHead(status, json === undefined ? {} : headers).end(json);
}

/** Serves GET and HEAD on each path of `routes`. */
export function readOnlyHandler(routes: ReadonlyMap<string, () => Reply>): RequestHandler {
  return (request, response) => {
    const route = routes.get((request.url ?? '').split('?')[0]);
    if (route === undefined) return false;
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    if (!isRead) response.setHeader('Allow', 'GET, HEAD');
    send(response, isRead ? route() : jsonReply(405, { error: 'method not allowed' }));
    return true;
  };
}

/** The admin API proper, which `serve` mounts beside the InfluxDB API. It answers from the coordinator's own copy. */
export function adminRoutes(coordinator: Coordinator): RequestHandler {
  const listing = (list: () => unknown) => (): Reply =>
    coordinator.state.index === 0
      ? jsonReply(503, { error: 'this coordinator has no metadata yet' })
      : jsonReply(200, list());
  return readOnlyHandler(
    new Map([
      ['/show-cluster', listing(() => listCluster(coordinator.state, coordinator.liveness))],
      ['/show-shards', listing(() => listShards(coordinator.state))],
    ]),
  );
}
