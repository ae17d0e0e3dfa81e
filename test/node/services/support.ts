import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import { type AddressInfo, connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { Command } from '../../../shared/metadata/commands.ts';
import type { ChangeListener } from '../../../shared/metadata/replica.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

/** Metadata that goes straight through the reducer. */
export class LocalMetadata {
  state = stateWithNodes(1);
  private readonly listeners = new Set<ChangeListener>();

  async propose(command: Command): Promise<void> {
    const previous = this.state;
    this.state = stateAfter(previous, command);
    for (const listener of this.listeners) listener(this.state, previous);
  }

  onChange(listener: ChangeListener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }
}

export interface Received {
  readonly request: IncomingMessage;
  readonly body: Buffer;
}

/** A server on loopback that keeps what it is sent until the test ends. */
export class HttpSink {
  readonly received: Received[] = [];
  url = '';
  answer: (response: ServerResponse, received: Received) => unknown = (response) => response.writeHead(204).end();

  static async start(tls?: ServerOptions): Promise<HttpSink> {
    const sink = new HttpSink();
    const server = (tls ? createSecureServer(tls) : createServer()).on('request', async (request, response) => {
      const body = await buffer(request).catch(() => undefined);
      if (body === undefined) return;
      sink.received.push({ request, body });
      sink.answer(response, { request, body });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    sink.url = `http${tls ? 's' : ''}://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return sink;
  }

  get lines(): string[] {
    return this.received.flatMap(({ body }) => body.toString().trimEnd().split('\n'));
  }
}

export async function startUdpSink(): Promise<{ port: number; datagrams: Buffer[] }> {
  const datagrams: Buffer[] = [];
  const socket = createSocket('udp4').on('message', (datagram) => datagrams.push(datagram));
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return { port: socket.address().port, datagrams };
}

export async function sendUdp(port: number, datagrams: readonly (string | Uint8Array)[]): Promise<void> {
  const socket = createSocket('udp4');
  for (const datagram of datagrams) await new Promise((resolve) => socket.send(datagram, port, '127.0.0.1', resolve));
  socket.close();
}

/** Resolves, once the server has closed the connection, with what it said. */
export async function sendTcp(port: number, bytes: string | Uint8Array): Promise<string> {
  return (await buffer(connect(port, '127.0.0.1').end(bytes))).toString();
}
