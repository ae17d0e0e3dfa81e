/** The two halves of the database, which `serve` starts together and a cluster apart. */
import { hostname } from 'node:os';
import { join } from 'node:path';
import { Coordinator } from '../../coordinator/coordinator.ts';
import { startDataNode } from '../../node/data-node.ts';
import { HttpServer } from '../../node/http/server.ts';
import { Monitor } from '../../node/services/monitor/monitor.ts';
import { startListeners } from '../../node/services/protocols/listeners.ts';
import { serveRoutes } from '../../shared/admin/serve.ts';
import { shardRepairRoutes } from '../../shared/admin/shard-repair.ts';
import { RemovedError } from '../../shared/metadata/errors.ts';
import type { Rpc } from '../../shared/rpc/rpc.ts';
import type { LogStream } from '../../shared/transport/log-stream.ts';
import { VERSION } from '../package.ts';
import { openAccessLog } from './access-log.ts';
import { diagnosticsOf } from './diagnostics.ts';
import type { ServerProcess } from './server.ts';

export async function createHttpServer(server: ServerProcess): Promise<HttpServer> {
  const { host, config, directory } = server;
  const accessLog = await openAccessLog(server);
  return new HttpServer({
    host,
    settings: config.http,
    version: VERSION,
    spoolDirectory: join(directory, 'spool'),
    onRequest: (exchange) => accessLog?.watch(exchange),
  });
}

export async function startNodePart(
  server: ServerProcess,
  rpc: Rpc,
  http: HttpServer,
  httpAddress: string,
): Promise<void> {
  const { host, config: settings, directory, lifetime } = server;
  const node = await startDataNode({
    host,
    rpc,
    settings,
    directory,
    httpAddress,
    version: VERSION,
    signal: lifetime.signal,
    diagnostics: diagnosticsOf(server),
    onStarting: (readiness) =>
      http.explainStart(() => {
        const state = readiness();
        return state.ready ? 'opening shards' : state.reason;
      }),
  });
  lifetime.parts.own(node);
  if (settings.monitor['store-enabled']) {
    lifetime.parts.own(new Monitor({ ...node, host, hostname: hostname() }, settings.monitor));
  }
  void node.evicted.then((error) => {
    if (!(error instanceof RemovedError)) return lifetime.fail(error);
    host.log.info('Removed from the cluster');
    lifetime.end();
  });
  await startListeners({ ...node, host, settings, teardown: lifetime.listeners }, settings);
  http.attach(node);
  http.mount(serveRoutes(host, shardRepairRoutes(node.cluster)));
  if (settings.http['auth-enabled'] && node.metadata.state.users.length === 0) {
    host.log.warn({ remedy: 'create one, or set [admin] user and password' }, 'Anybody may create the first admin');
  }
}

export function coordinatorDirectory({ directory }: ServerProcess): string {
  return join(directory, 'coordinator');
}

export async function startCoordinatorPart(
  server: ServerProcess,
  rpc: Rpc,
  stream: LogStream,
  httpAddress: string,
): Promise<Coordinator> {
  const { host, config, lifetime } = server;
  const coordinator = await Coordinator.start({
    host,
    rpc,
    stream,
    settings: config.meta,
    continuousQueries: config.continuous_queries,
    retention: config.retention,
    rebalance: config.rebalance,
    precreation: config['shard-precreation'],
    directory: coordinatorDirectory(server),
    isEmbedded: server.role === 'serve',
    httpAddress,
    version: VERSION,
  });
  lifetime.parts.own(coordinator);
  void coordinator.evicted.then((error) => lifetime.fail(error));
  return coordinator;
}
