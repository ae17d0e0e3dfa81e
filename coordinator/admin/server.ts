import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { jsonReply, type Reply, type RequestHandler, send } from '../../shared/admin/serve.ts';
import { AccessError } from '../../shared/auth/errors.ts';
import { type Access, Gate } from '../../shared/auth/gate.ts';
import type { AuthSettings } from '../../shared/auth/settings.ts';
import { stackOf } from '../../shared/errors.ts';
import type { Host } from '../../shared/host/host.ts';
import { Listener } from '../../shared/http/listener.ts';
import type { ListenerSettings } from '../../shared/http/settings.ts';
import type { Readiness } from '../../shared/metadata/replica.ts';
import { type ProcessFacts, renderDebugVars } from '../../shared/stats/debug-vars.ts';
import { METRICS_CONTENT_TYPE, renderMetrics } from '../../shared/stats/prometheus.ts';
import type { Coordinator } from '../coordinator.ts';
import { adminRoutes } from './routes.ts';

interface ProcessView {
  readonly host: Host;
  readonly facts: ProcessFacts;
  readonly readiness: Readiness;
}

interface ProcessRoute {
  readonly access: Access;
  read(process: ProcessView): Reply | Promise<Reply>;
}

/** The routes that tell of the process, for GET and HEAD. Every other path is for admins. */
export const PROCESS_ROUTES: ReadonlyMap<string, ProcessRoute> = new Map<string, ProcessRoute>([
  ['/ping', { access: 'probe', read: () => ({ status: 204 }) }],
  ['/ready', { access: 'public', read: readReadiness }],
  ['/metrics', { access: 'admin', read: readMetrics }],
  ['/debug/vars', { access: 'admin', read: readDebugVars }],
]);

function readReadiness({ readiness }: ProcessView): Reply {
  return readiness.ready
    ? jsonReply(200, { status: 'ready' })
    : jsonReply(503, { status: 'not ready', error: readiness.reason });
}

async function readMetrics({ host, facts }: ProcessView): Promise<Reply> {
  return { status: 200, contentType: METRICS_CONTENT_TYPE, body: await renderMetrics(host, facts.version) };
}

async function readDebugVars({ host, facts }: ProcessView): Promise<Reply> {
  return { status: 200, body: await renderDebugVars(host, facts) };
}

/** A coordinator's own HTTP server. It listens before the coordinator has started, and is not ready until `attach`. */
export class AdminServer {
  private readonly listener: Listener;
  private readonly gate: Gate;
  private readonly facts: ProcessFacts;
  private coordinator: Coordinator | undefined;
  private routes: RequestHandler | undefined;
  private startReason = 'starting';

  constructor(
    private readonly host: Host,
    version: string,
    settings: AuthSettings & ListenerSettings,
  ) {
    this.facts = { version, startedMicros: host.clock.wallMicros() };
    this.gate = new Gate(host, settings, () => this.coordinator);
    this.listener = new Listener(host, settings, (request, response, expectsContinue) => {
      this.handle(request, response, expectsContinue).catch((error) => this.refuse(response, error));
    });
  }

  /** Resolves with the address as bound, or rejects with Node's error, such as `EADDRINUSE`. */
  listen(hostname: string | undefined, port: number): Promise<AddressInfo> {
    return this.listener.listen(hostname, port);
  }

  /** Sets what 503 replies give as their reason until `attach`. */
  explainStart(reason: string): void {
    this.startReason = reason;
  }

  attach(coordinator: Coordinator): void {
    this.coordinator = coordinator;
    this.routes = adminRoutes(coordinator);
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.listener.server.close(resolve));
    this.listener.cutOff();
    await closed;
  }

  private async handle(request: IncomingMessage, response: ServerResponse, expectsContinue: boolean): Promise<void> {
    const url = request.url ?? '';
    const [path] = url.split('?', 1);
    const route = PROCESS_ROUTES.get(path);
    await this.gate.admit(request, new URLSearchParams(url.slice(path.length)), route?.access ?? 'admin');
    if (expectsContinue) response.writeContinue();
    if (route !== undefined) return send(response, await this.read(route, request, response));
    if (this.routes?.(request, response)) return;
    const error = this.routes ? 'not found' : `this coordinator is not ready: ${this.startReason}`;
    send(response, jsonReply(this.routes ? 404 : 503, { error }));
  }

  private read(route: ProcessRoute, { method }: IncomingMessage, response: ServerResponse): Reply | Promise<Reply> {
    if (method !== 'GET' && method !== 'HEAD') {
      response.setHeader('Allow', 'GET, HEAD');
      return jsonReply(405, { error: 'method not allowed' });
    }
    const readiness = this.coordinator?.readiness() ?? { ready: false, reason: this.startReason };
    return route.read({ host: this.host, facts: this.facts, readiness });
  }

  private refuse(response: ServerResponse, error: unknown): void {
    if (error instanceof AccessError) {
      if (error.status === 401) response.setHeader('WWW-Authenticate', this.gate.challenge);
      send(response, jsonReply(error.status, { error: error.message }));
    } else {
      this.host.log.error({ error, stack: stackOf(error) }, 'Admin request failed');
      send(response, jsonReply(500, { error: 'internal error' }));
    }
  }
}
