import { createServer as createHttpServer } from 'node:http';
import { createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { readKeyPair } from '../../../../shared/http/certificate.ts';
import type { OpenTsdbSettings } from '../../settings.ts';
import { Batcher } from '../batcher.ts';
import type { ListenerContext } from '../context.ts';
import { faultLog } from '../faults.ts';
import { ConnectionCounts, listenTcp } from '../sockets.ts';
import { PutEndpoint } from './http.ts';
import { Telnet } from './telnet.ts';

const HTTP_IDLE_MS = 120_000;
/** A method and the start of its path. No telnet command is in capitals. */
const HTTP_START = /^[A-Z]{3,7} (\/|\*|https?:)/;
const PERHAPS_HTTP_START = /^[A-Z]{1,7}( [a-z]{0,5})?$/;
const SNIFFED_BYTES = 16;

/** OpenTSDB's telnet and HTTP protocols, which share one port. */
export async function listen(context: ListenerContext, settings: OpenTsdbSettings): Promise<string> {
  const { host, teardown } = context;
  const batcher = teardown.own(new Batcher(context, settings));
  const report = settings['log-point-errors'] ? faultLog(host, 'opentsdb') : (): void => undefined;
  const telnet = new Telnet(host.clock, batcher, report);
  const endpoint = new PutEndpoint(context, batcher, report);
  const http = createHttpServer(
    { keepAliveTimeout: HTTP_IDLE_MS },
    (request, response) => void endpoint.serve(request, response),
  );
  http.setTimeout(HTTP_IDLE_MS);
  const counts = { ...new ConnectionCounts(), httpConnsHandled: 0 };

  const server = await createListener(context, settings, (socket) =>
    sniff(socket, (isHttp) => {
      if (!isHttp) return void telnet.serve(socket);
      counts.httpConnsHandled++;
      http.emit('connection', socket);
      socket.resume();
    }),
  );
  const bind = await listenTcp(context, server, settings['bind-address'], counts);
  const read = (): Record<string, number> => ({ ...counts, ...telnet.counts, ...endpoint.counts, ...batcher.counts });
  teardown.add(host.stats.register('opentsdb', { bind }, read));
  return bind;
}

async function createListener(
  { host }: ListenerContext,
  settings: OpenTsdbSettings,
  accept: (socket: Socket) => void,
): Promise<Server> {
  if (!settings['tls-enabled']) return createServer(accept);
  const pair = await readKeyPair(host.disk, settings, 'certificate', 'certificate');
  return createTlsServer(pair, accept).on('tlsClientError', (_error, socket) => socket.destroy());
}

/** Reads until the protocol is plain, and hands over the socket paused, with all its bytes unread. */
function sniff(socket: Socket, decide: (isHttp: boolean) => void): void {
  let seen = Buffer.alloc(0);
  const look = (chunk: Buffer): void => {
    seen = Buffer.concat([seen, chunk]);
    const start = seen.toString('latin1', 0, SNIFFED_BYTES);
    if (PERHAPS_HTTP_START.test(start)) return;
    socket.off('data', look).pause().unshift(seen);
    decide(HTTP_START.test(start));
  };
  socket.on('data', look).on('error', () => socket.destroy());
}
