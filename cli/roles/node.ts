import { NatsTransport } from '../../shared/transport/nats/transport.ts';
import { createHttpServer, startNodePart } from './parts.ts';
import { listen, type ServerProcess, startRpc } from './server.ts';

export async function start(server: ServerProcess): Promise<void> {
  const http = await createHttpServer(server);
  const address = await listen(server, http);
  http.explainStart(() => 'waiting for NATS');
  const transport = await NatsTransport.connect(server.host, server.config.nats, server.lifetime.signal);
  await startNodePart(server, startRpc(server, transport), http, address);
}
