import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Host } from '../../shared/host/host.ts';
import type { Readiness } from '../../shared/metadata/replica.ts';
import { renderDebugVars } from '../../shared/stats/debug-vars.ts';
import type { Coordinator } from '../coordinator.ts';
import { adminRoutes, jsonReply, type Reply, type RequestHandler, readOnlyHandler, send } from './routes.ts';

/** A coordinator's own HTTP server. It listens before the coordinator has started, and is not ready until `attach`. */
export class AdminServer {
  private readonly server: Server;
  private readonly handlers: RequestHandler[];
  private coordinator: Coordinator | undefined;
  private startReason = 'starting';

  constructor(
    private readonly host: Host,
    version: string,
  ) {
    const startedMicros = host.clock.wallMicros();
    const routes = new Map<string, () => Reply>([
      ['/ping', () => ({ status: 204 })],
      ['/ready', () => this.describeReadiness()],
      ['/debug/vars', () => ({ status: 200, json: renderDebugVars(host, { version, startedMicros }) })],
    ]);
    this.handlers = [readOnlyHandler(routes)];
    this.server = createServer((request, response) => this.handle(request, response));
  }

  /** Resolves with the address as bound, or rejects with Node's error, such as `EADDRINUSE`. */
  async listen(hostname: string | undefined, port: number): Promise<AddressInfo> {
    await once(this.server.listen(port, hostname), 'listening');
    this.server.on('error', (error) => this.host.log.warn({ error }, 'Failed to accept a connection'));
    return this.server.address() as AddressInfo;
  }

  /** Sets what 503 replies give as their reason until `attach`. */
  explainStart(reason: string): void {
    this.startReason = reason;
  }

  attach(coordinator: Coordinator): void {
    this.coordinator = coordinator;
    this.handlers.push(adminRoutes(coordinator));
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  private describeReadiness(): Reply {
    const readiness: Readiness = this.coordinator?.readiness() ?? { ready: false, reason: this.startReason };
    return readiness.ready
      ? jsonReply(200, { status: 'ready' })
      : jsonReply(503, { status: 'not ready', error: readiness.reason });
  }

  private handle(request: IncomingMessage, response: ServerResponse): void {
    try {
      if (this.handlers.some((handler) => handler(request, response))) return;
      const error = this.coordinator ? 'not found' : `this coordinator is not ready: ${this.startReason}`;
      send(response, jsonReply(this.coordinator ? 404 : 503, { error }));
    } catch (error) {
      this.host.log.error({ error }, 'Admin request failed');
      send(response, jsonReply(500, { error: 'internal error' }));
    }
  }
}
