import { createSocket, type Socket as DatagramSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { formatAddress, parseAddress } from '../../../shared/config/address.ts';
import { codeOf, stackOf } from '../../../shared/errors.ts';
import { sparingLog } from '../../../shared/log/sparing.ts';
import type { Batcher } from './batcher.ts';
import type { ListenerContext } from './context.ts';

const MAX_CONNECTIONS = 16_384;
/** Finds the senders that vanished without closing. */
const KEEP_ALIVE_MS = 60_000;

export class DatagramCounts {
  bytesRx = 0;
  readFail = 0;
  /** Those that arrived while `batch-pending` batches were waiting. */
  packetsDropped = 0;
}

export interface DatagramOptions {
  readonly address: string;
  readonly readBufferBytes: number;
  readonly batcher: Batcher;
  readonly counts: DatagramCounts;
}

/** Resolves with the address as bound. */
export async function listenUdp(
  { host, teardown }: ListenerContext,
  { address, readBufferBytes, batcher, counts }: DatagramOptions,
  receive: (datagram: Buffer) => void,
): Promise<string> {
  const socket = await bindUdp(address);
  teardown.add(() => void socket.close());
  if (readBufferBytes > 0) socket.setRecvBufferSize(readBufferBytes);
  const log = sparingLog(host);
  socket.on('error', (error) => {
    counts.readFail++;
    log.warn({ bind_address: address, error }, 'Failed to read a packet');
  });
  socket.on('message', (datagram) => {
    counts.bytesRx += datagram.length;
    if (batcher.isFull) {
      counts.packetsDropped++;
      log.warn({ bind_address: address, limit: 'batch-pending' }, 'Dropped a packet because writes are behind');
      return;
    }
    try {
      receive(datagram);
    } catch (error) {
      // Thrown from here it would end the process.
      counts.readFail++;
      log.error({ bind_address: address, error, stack: stackOf(error) }, 'Failed to handle a packet');
    }
  });
  return describe(socket.address());
}

/** Without a host name it takes both families, or IPv4 on a machine that has no other. */
async function bindUdp(address: string): Promise<DatagramSocket> {
  const { hostname, port } = parseAddress(address);
  if (hostname !== undefined) return bindTo((await lookup(hostname, { verbatim: false })).address, port);
  return bindTo('::', port).catch((error) =>
    codeOf(error) === 'EADDRINUSE' ? Promise.reject(error) : bindTo('0.0.0.0', port),
  );
}

async function bindTo(ip: string, port: number): Promise<DatagramSocket> {
  const socket = createSocket(ip.includes(':') ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(port, ip), 'listening');
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

export class ConnectionCounts {
  connsActive = 0;
  connsHandled = 0;
}

/** Resolves with the address as bound. The teardown cuts every connection. */
export async function listenTcp(
  { host, teardown }: ListenerContext,
  server: Server,
  address: string,
  counts: ConnectionCounts,
): Promise<string> {
  const sockets = new Set<Socket>();
  server.maxConnections = MAX_CONNECTIONS;
  server.on('connection', (socket) => {
    counts.connsHandled++;
    counts.connsActive = sockets.add(socket).size;
    socket.setKeepAlive(true, KEEP_ALIVE_MS).once('close', () => {
      sockets.delete(socket);
      counts.connsActive = sockets.size;
    });
  });
  const { hostname, port } = parseAddress(address);
  await once(server.listen(port, hostname), 'listening');
  const log = sparingLog(host);
  server.on('error', (error) => log.warn({ bind_address: address, error }, 'Failed to accept a connection'));
  teardown.add(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return describe(server.address() as AddressInfo);
}

function describe({ address, port }: AddressInfo): string {
  return formatAddress({ hostname: address, port });
}
