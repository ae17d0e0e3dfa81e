import { AdminServer } from '../../coordinator/admin/server.ts';
import { JetStreamLog } from '../../shared/transport/nats/jetstream.ts';
import { NatsTransport } from '../../shared/transport/nats/transport.ts';
import { VERSION } from '../package.ts';
import { startCoordinatorPart } from './parts.ts';
import { listen, type ServerProcess, startRpc } from './server.ts';

export async function start(server: ServerProcess): Promise<void> {
  const { host, config, lifetime } = server;
  const admin = new AdminServer(host, VERSION, config.http);
  const address = await listen(server, admin);
  admin.explainStart('waiting for NATS');
  const transport = await NatsTransport.connect(host, config.nats, lifetime.signal);
  const stream = new JetStreamLog(host, transport, config.nats['cluster-name']);
  admin.attach(await startCoordinatorPart(server, startRpc(server, transport), stream, address));
}
