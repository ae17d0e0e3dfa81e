import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerOptions, type ServerResponse } from 'node:http';
import { createServer as createSecureServer, Server as SecureServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import { codeOf } from '../errors.ts';
import type { Timer } from '../host/clock.ts';
import type { Host } from '../host/host.ts';
import { type KeyPair, readKeyPair } from './certificate.ts';
import type { ListenerSettings } from './settings.ts';

/** As in InfluxDB. Dashboards put thousands of conditions in one URL. */
const MAX_HEADER_BYTES = 1024 * 1024 + 4096;
const RENEWAL_CHECK_MS = 60_000;
/** Node's timers go no further. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 2000;

/** Under `expectsContinue` the client holds its body back until `response.writeContinue()`. */
export type RequestListener = (request: IncomingMessage, response: ServerResponse, expectsContinue: boolean) => void;

/** An HTTP or HTTPS socket that closes the connections of slow and idle clients. */
export class Listener {
  readonly server: Server | SecureServer;
  /** Node's own list lacks those that are still in their TLS handshake. */
  private readonly connections = new Set<Socket>();
  private readonly latestResponses = new WeakMap<Socket, ServerResponse>();
  private renewal: Timer | undefined;

  constructor(
    private readonly host: Pick<Host, 'clock' | 'disk' | 'log'>,
    private readonly settings: ListenerSettings,
    handle: RequestListener,
  ) {
    const options = optionsFor(settings);
    const handshakeTimeout = options.headersTimeout || LONGEST_TIMEOUT_MS;
    const server: Server = settings['https-enabled']
      ? createSecureServer({ ...options, handshakeTimeout })
      : createServer(options);
    const receive: RequestListener = (request, response, expectsContinue) => {
      this.latestResponses.set(request.socket, response);
      handle(request, response, expectsContinue);
    };
    server.on('request', (request, response) => receive(request, response, false));
    server.on('checkContinue', (request, response) => receive(request, response, true));
    server.on('clientError', (error, socket) => this.reject(socket as Socket, error));
    server.on('connection', (socket) => {
      this.connections.add(socket);
      socket.once('close', () => this.connections.delete(socket));
    });
    server.setTimeout(wholeMs(settings['stall-timeout']), (socket) => void this.judgeSilence(socket));
    this.server = server;
  }

  /** Rejects with Node's error, such as `EADDRINUSE`, or with a `StartupError` about the certificate. */
  async listen(hostname: string | undefined, port: number): Promise<AddressInfo> {
    const { server } = this;
    const pair = server instanceof SecureServer ? await this.installCertificate(server) : undefined;
    await once(server.listen(port, hostname), 'listening');
    server.on('error', (error) => this.host.log.warn({ error }, 'Failed to accept a connection'));
    if (server instanceof SecureServer) this.scheduleRenewal(server, pair);
    return server.address() as AddressInfo;
  }

  /** Stops listening, if it still does, and cuts every connection. */
  cutOff(): void {
    this.renewal?.cancel();
    this.server.close();
    for (const socket of this.connections) socket.destroy();
  }

  private async installCertificate(server: SecureServer, current?: KeyPair): Promise<KeyPair> {
    const pair = await readKeyPair(this.host.disk, this.settings, 'https-certificate', 'https-private-key');
    if (pair.cert === current?.cert && pair.key === current.key) return current;
    server.setSecureContext(pair);
    if (current !== undefined) this.host.log.info('Loaded a new HTTPS certificate');
    return pair;
  }

  private scheduleRenewal(server: SecureServer, current: KeyPair | undefined): void {
    this.renewal = this.host.clock.after(RENEWAL_CHECK_MS, async () => {
      const installed = await this.installCertificate(server, current).catch((error) => {
        this.host.log.warn({ error }, 'Kept the old HTTPS certificate');
        return current;
      });
      if (server.listening) this.scheduleRenewal(server, installed);
    });
  }

  /** A silent connection is spared only while it is the server that keeps the client waiting. */
  private async judgeSilence(socket: Socket): Promise<void> {
    // After a pause of this process, timers fire before the bytes that came meanwhile are seen. Those rearm the timer.
    const before = trafficOf(socket);
    await this.host.clock.yield();
    if (trafficOf(socket) !== before) return;
    const response = this.latestResponses.get(socket);
    const isAnswering = response !== undefined && !response.writableFinished && socket.writableLength === 0;
    if (isAnswering && !awaitsBody(response.req)) socket.setTimeout(this.server.timeout);
    else socket.destroy();
  }

  /** Node would answer a slow request with 408, on which agents drop their points. A cut connection makes them retry. */
  private reject(socket: Socket, error: Error): void {
    const code = codeOf(error);
    const response = this.latestResponses.get(socket);
    const isMidReply = response?.headersSent && !response.writableFinished;
    if (code?.startsWith('HPE_') && code !== 'HPE_INVALID_EOF_STATE' && socket.writable && !isMidReply) {
      const status = code === 'HPE_HEADER_OVERFLOW' ? '431 Request Header Fields Too Large' : '400 Bad Request';
      socket.write(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`);
    }
    socket.destroy();
  }
}

function trafficOf({ bytesRead, bytesWritten, writableLength }: Socket): string {
  return `${bytesRead} ${bytesWritten} ${writableLength}`;
}

/** Whether the server has begun to read the body, and has used all that has come of it. */
function awaitsBody(request: IncomingMessage): boolean {
  return !request.complete && request.readableFlowing !== null && request.readableLength === 0;
}

function optionsFor(settings: ListenerSettings): ServerOptions {
  const requestTimeout = wholeMs(settings['read-timeout']);
  const headersTimeout = Math.min(wholeMs(settings['read-header-timeout']), requestTimeout || LONGEST_TIMEOUT_MS);
  return {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout,
    requestTimeout,
    keepAliveTimeout: wholeMs(settings['idle-timeout']) || LONGEST_TIMEOUT_MS,
    connectionsCheckingInterval: Math.min(1000, headersTimeout || 1000),
  };
}

function wholeMs(durationMs: number): number {
  return Math.min(Math.ceil(durationMs), LONGEST_TIMEOUT_MS);
}
