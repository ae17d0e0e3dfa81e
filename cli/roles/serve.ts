import { join } from 'node:path';
import { adminRoutes } from '../../coordinator/admin/routes.ts';
import { FileStream } from '../../coordinator/log/file-stream.ts';
import { MemoryNetwork } from '../../shared/transport/memory.ts';
import { coordinatorDirectory, createHttpServer, startCoordinatorPart, startNodePart } from './parts.ts';
import { listen, type ServerProcess, startRpc } from './server.ts';

/** A coordinator and a data node, on a network in memory and a metadata log in a file. Returns its address. */
export async function start(server: ServerProcess): Promise<string> {
  const http = await createHttpServer(server);
  const address = await listen(server, http);
  const network = new MemoryNetwork();
  const stream = await FileStream.open(server.host, join(coordinatorDirectory(server), 'stream'));
  const coordinatorRpc = startRpc(server, network.connect('coordinator'));
  http.mount(adminRoutes(await startCoordinatorPart(server, coordinatorRpc, stream, address)));
  await startNodePart(server, startRpc(server, network.connect('node')), http, address);
  return address;
}
