import { once, setMaxListeners } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import { MetadataUnavailableError } from '../../shared/metadata/errors.ts';
import type { Readiness } from '../../shared/metadata/replica.ts';
import { BodyBudget, WriteThrottle } from './admission.ts';
import { BodyReader } from './body.ts';
import type { Backend, Context } from './context.ts';
import { ClientGoneError, HttpError, ThrottledError } from './errors.ts';
import { Exchange } from './exchange.ts';
import { CommonHeaders } from './headers.ts';
import { SpoolSpace } from './reply/spool.ts';
import { findHandler } from './router.ts';
import type { HttpSettings } from './settings.ts';
import { HttpStatistics, nanosBetween } from './statistics.ts';

/** As in InfluxDB. Dashboards put thousands of conditions in one URL. */
const MAX_HEADER_BYTES = 1024 * 1024 + 4096;
/** Longer than Go's clients keep an idle connection, so that they never send on one that is being closed. */
const KEEP_ALIVE_MS = 120_000;
const IDLE_SWEEP_MS = 20;

export interface HttpServerOptions {
  readonly host: Host;
  readonly settings: HttpSettings;
  /** Tidemark's release. */
  readonly version: string;
  /** For temporary files. Made when first needed. */
  readonly spoolDirectory: string;
}

/** Answers a request and returns true, or returns false if the path is not its own. */
export type MountedRoutes = (request: IncomingMessage, response: ServerResponse) => boolean;

/** The InfluxDB API. It listens before the node has started, and refuses requests for data until `attach`. */
export class HttpServer {
  private readonly server: Server;
  private readonly context: Context;
  private readonly headers: CommonHeaders;
  private readonly mounted: MountedRoutes[] = [];
  private readonly shutdown = new AbortController();
  private backend: Backend | undefined;
  private startingReason = (): string => 'starting';
  private isDraining = false;
  private withdrawStatistics: (() => void) | undefined;

  constructor({ host, settings, version, spoolDirectory }: HttpServerOptions) {
    setMaxListeners(0, this.shutdown.signal);
    this.headers = new CommonHeaders(host.random, version, settings.headers);
    this.context = {
      host,
      settings,
      version,
      startedMicros: host.clock.wallMicros(),
      statistics: new HttpStatistics(),
      bodies: new BodyReader(new BodyBudget(host.clock, settings), settings['max-body-size']),
      writes: new WriteThrottle(host.clock, settings),
      spools: new SpoolSpace(host.disk, spoolDirectory, settings['max-spooled-reply-size']),
      shutdown: this.shutdown.signal,
      readiness: () => this.readiness(),
      backend: () => this.requireBackend(),
    };
    this.server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: KEEP_ALIVE_MS });
    this.server.on('request', (request, response) => void this.handle(request, response, false));
    this.server.on('checkContinue', (request, response) => void this.handle(request, response, true));
    if (settings['max-connection-limit'] > 0) this.server.maxConnections = settings['max-connection-limit'];
  }

  /** Resolves with `host:port` as bound, or rejects with Node's error, such as `EADDRINUSE`. */
  async listen(hostname: string | undefined, port: number): Promise<string> {
    await once(this.server.listen(port, hostname), 'listening');
    const { host, statistics } = this.context;
    this.server.on('error', (error) => host.log.warn({ error: error.message }, 'Failed to accept a connection'));
    const bound = this.server.address() as AddressInfo;
    const bind = `${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
    this.withdrawStatistics = host.stats.register('httpd', { bind }, () => ({ ...statistics }));
    return bind;
  }

  /** Sets what a 503 says until `attach`. */
  explainStart(reason: () => string): void {
    this.startingReason = reason;
  }

  attach(backend: Backend): void {
    this.backend = backend;
  }

  /** Offers `routes` every request whose path the API does not know. */
  mount(routes: MountedRoutes): void {
    this.mounted.push(routes);
  }

  /** Takes no new requests, gives those under way `drain-timeout` to finish, and cuts off the rest. */
  async stop(): Promise<void> {
    const { host, settings, statistics } = this.context;
    const deadlineMs = host.clock.monotonicMs() + settings['drain-timeout'];
    let isClosed = false;
    this.isDraining = true;
    this.server.close(() => {
      isClosed = true;
    });
    await host.clock.yield();
    while ((!isClosed || statistics.reqActive > 0) && host.clock.monotonicMs() < deadlineMs) {
      await host.clock.sleep(IDLE_SWEEP_MS);
      this.server.closeIdleConnections();
    }
    this.shutdown.abort(new Error('the server is shutting down'));
    this.server.closeAllConnections();
    this.withdrawStatistics?.();
  }

  private readiness(): Readiness {
    if (this.isDraining) return { ready: false, reason: 'shutting down' };
    return this.backend?.readiness() ?? { ready: false, reason: this.startingReason() };
  }

  /** A request that has begun may finish while the server drains, so draining is no reason to refuse here. */
  private requireBackend(): Backend {
    if (this.backend === undefined) throw new HttpError(503, `node is not ready: ${this.startingReason()}`);
    const readiness = this.backend.readiness();
    if (!readiness.ready) throw new HttpError(503, `node is not ready: ${readiness.reason}`);
    return this.backend;
  }

  private async handle(request: IncomingMessage, response: ServerResponse, expectsContinue: boolean): Promise<void> {
    const { host, statistics } = this.context;
    const startMs = host.clock.monotonicMs();
    const exchange = new Exchange(request, response, this.headers.for(request), expectsContinue);
    if (this.isDraining) response.shouldKeepAlive = false;
    statistics.req++;
    statistics.reqActive++;
    try {
      const handler = findHandler(exchange);
      if (handler === undefined) this.offerToMounted(exchange);
      else await handler(exchange, this.context);
    } catch (error) {
      this.refuse(exchange, error);
    }
    if (response.statusCode >= 500) statistics.serverError++;
    else if (response.statusCode >= 400) statistics.clientError++;
    statistics.reqActive--;
    statistics.reqDurationNs += nanosBetween(startMs, host.clock.monotonicMs());
  }

  private offerToMounted(exchange: Exchange): void {
    exchange.inviteBody();
    const isTaken = this.mounted.some((routes) => routes(exchange.request, exchange.response));
    if (!isTaken) exchange.sendText(404, '404 page not found');
  }

  private refuse(exchange: Exchange, error: unknown): void {
    const isExpected =
      error instanceof HttpError || error instanceof MetadataUnavailableError || error instanceof ClientGoneError;
    if (!isExpected) {
      this.context.statistics.recoveredPanics++;
      const detail = error instanceof Error ? error.stack : String(error);
      this.context.host.log.error({ path: exchange.path, error: detail }, 'Request failed unexpectedly');
    }
    // Cutting the connection is the only way left to tell the client that the body is incomplete.
    if (error instanceof ClientGoneError || exchange.response.headersSent) exchange.response.destroy();
    else if (error instanceof ThrottledError) exchange.sendText(error.status, error.message);
    else if (error instanceof HttpError) exchange.sendError(error.status, error.message);
    else exchange.sendError(isExpected ? 503 : 500, messageOf(error));
  }
}
