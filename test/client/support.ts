import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Seen {
  readonly request: IncomingMessage;
  readonly body: string;
}

export type Answer = (response: ServerResponse, seen: Seen, index: number) => unknown;

/** A server that lasts for one test, and answers each request as it is told to. */
export async function scriptedServer(answer: Answer): Promise<{ url: string; seen: Seen[] }> {
  const seen: Seen[] = [];
  const server = createServer(async (request, response) => {
    const each = { request, body: (await buffer(request)).toString() };
    await answer(response, each, seen.push(each) - 1);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, seen };
}

export function refuse(response: ServerResponse, status: number, error: string): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify({ error }));
}

export function accept(response: ServerResponse): void {
  response.writeHead(204).end();
}
