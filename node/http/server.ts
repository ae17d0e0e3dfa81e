import { setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { AccessError } from '../../shared/auth/errors.ts';
import { Gate } from '../../shared/auth/gate.ts';
import { messageOf, stackOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import { Listener } from '../../shared/http/listener.ts';
import { MetadataUnavailableError } from '../../shared/metadata/errors.ts';
import type { Readiness } from '../../shared/metadata/replica.ts';
import { BodyBudget, WriteThrottle } from './admission.ts';
import { BodyReader } from './body.ts';
import type { Backend, Context } from './context.ts';
import { type Endpoint, forAdmins, forAnybody } from './endpoint.ts';
import { ClientGoneError, HttpError, ThrottledError } from './errors.ts';
import { Exchange } from './exchange.ts';
import { CommonHeaders } from './headers.ts';
import { SpoolSpace } from './reply/spool.ts';
import { findEndpoint } from './router.ts';
import type { HttpSettings } from './settings.ts';
import { HttpStatistics, nanosBetween } from './statistics.ts';

const IDLE_SWEEP_MS = 20;

export interface HttpServerOptions {
  readonly host: Host;
  readonly settings: HttpSettings;
  /** Tidemark's release. */
  readonly version: string;
  /** For temporary files. Made when first needed. */
  readonly spoolDirectory: string;
  /** Sees each request as it arrives, as the access log does. */
  readonly onRequest?: (exchange: Exchange) => void;
}

/** Answers a request and returns true, or returns false if the path is not its own. */
export type MountedRoutes = (request: IncomingMessage, response: ServerResponse) => boolean;

/** The InfluxDB API. It listens before the node has started, and refuses requests for data until `attach`. */
export class HttpServer {
  private readonly listener: Listener;
  private readonly gate: Gate;
  private readonly onRequest: HttpServerOptions['onRequest'];
  private readonly context: Context;
  private readonly headers: CommonHeaders;
  private readonly mounted: MountedRoutes[] = [];
  private readonly shutdown = new AbortController();
  private backend: Backend | undefined;
  private startingReason = (): string => 'starting';
  private isDraining = false;
  private withdrawStatistics: (() => void) | undefined;

  constructor({ host, settings, version, spoolDirectory, onRequest }: HttpServerOptions) {
    this.onRequest = onRequest;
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
      cluster: () => (this.backend ?? this.requireBackend()).cluster,
    };
    this.gate = new Gate(host, settings, () => (this.backend ?? this.requireBackend()).metadata);
    this.listener = new Listener(
      host,
      settings,
      (request, response, expectsContinue) => void this.handle(request, response, expectsContinue),
    );
    if (settings['max-connection-limit'] > 0) this.listener.server.maxConnections = settings['max-connection-limit'];
  }

  /** Resolves with `host:port` as bound, or rejects with Node's error, such as `EADDRINUSE`. */
  async listen(hostname: string | undefined, port: number): Promise<string> {
    const bound = await this.listener.listen(hostname, port);
    const { host, statistics } = this.context;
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

  /** Offers `routes` every request whose path the API does not know, if it comes from an admin. */
  mount(routes: MountedRoutes): void {
    this.mounted.push(routes);
  }

  /** Takes no new requests, gives those under way `drain-timeout` to finish, and cuts off the rest. */
  async stop(): Promise<void> {
    const { host, settings, statistics } = this.context;
    const deadlineMs = host.clock.monotonicMs() + settings['drain-timeout'];
    let isClosed = false;
    this.isDraining = true;
    this.listener.server.close(() => {
      isClosed = true;
    });
    await host.clock.yield();
    while ((!isClosed || statistics.reqActive > 0) && host.clock.monotonicMs() < deadlineMs) {
      await host.clock.sleep(IDLE_SWEEP_MS);
      this.listener.server.closeIdleConnections();
    }
    this.shutdown.abort(new Error('the server is shutting down'));
    this.listener.cutOff();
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
    this.onRequest?.(exchange);
    if (this.isDraining) response.shouldKeepAlive = false;
    statistics.req++;
    statistics.reqActive++;
    try {
      const { access, handle } = findEndpoint(exchange) ?? this.fallback();
      const user = this.gate.admit(request, exchange.parameters, access);
      exchange.user = user instanceof Promise ? await user : user;
      await handle(exchange, this.context);
    } catch (error) {
      this.refuse(exchange, error);
    }
    if (response.statusCode >= 500) statistics.serverError++;
    else if (response.statusCode >= 400) statistics.clientError++;
    statistics.reqActive--;
    statistics.reqDurationNs += nanosBetween(startMs, host.clock.monotonicMs());
  }

  private fallback(): Endpoint {
    return (this.mounted.length > 0 ? forAdmins : forAnybody)((exchange) => this.offerToMounted(exchange));
  }

  private offerToMounted(exchange: Exchange): void {
    exchange.inviteBody();
    const isTaken = this.mounted.some((routes) => routes(exchange.request, exchange.response));
    if (!isTaken) exchange.sendText(404, '404 page not found');
  }

  private refuse(exchange: Exchange, error: unknown): void {
    const isRefusal = error instanceof HttpError || error instanceof AccessError;
    if (isRefusal && error.status === 401) {
      this.context.statistics.authFail++;
      exchange.addHeader('WWW-Authenticate', this.gate.challenge);
    }
    const isExpected = isRefusal || error instanceof MetadataUnavailableError || error instanceof ClientGoneError;
    if (!isExpected) {
      this.context.statistics.recoveredPanics++;
      this.context.host.log.error({ path: exchange.path, error, stack: stackOf(error) }, 'Request failed unexpectedly');
    }
    // Cutting the connection is the only way left to tell the client that the body is incomplete.
    if (error instanceof ClientGoneError || exchange.response.headersSent) exchange.response.destroy();
    else if (error instanceof ThrottledError) exchange.sendText(error.status, error.message);
    else if (isRefusal) exchange.sendError(error.status, error.message);
    else exchange.sendError(isExpected ? 503 : 500, messageOf(error));
  }
}
