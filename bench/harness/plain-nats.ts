import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { connect } from 'nats';
import { findNatsServer, NATS_SERVER_MISSING } from '../../cli/cluster/nats-server.ts';
import type { Workspace } from './benchmark.ts';
import { freeAddress, ServerProcess, waitUntil } from './process.ts';

const SUBJECT = 'plain';
const REPLY_BYTES = 512 * 1024;
/** As many bytes in flight as an RPC stream has. */
const REQUESTS_IN_FLIGHT = 4;
const WARM_UP_BYTES = 16 * REPLY_BYTES;
const SCRIPT = fileURLToPath(import.meta.url);

/** The bytes a second that plain requests fetch from another process, through a NATS server of their own. */
export async function measurePlainNats(context: Workspace, totalBytes: number): Promise<number> {
  const binary = findNatsServer();
  if (binary === undefined) throw new Error(NATS_SERVER_MISSING);
  const address = await freeAddress();
  const [host, port] = address.split(':');
  const server = new ServerProcess(context, binary, ['-a', host, '-p', port]);
  const responder = new ServerProcess(context, process.execPath, [SCRIPT, address]);
  const connection = await connect({ servers: address, waitOnFirstConnect: true, reconnectTimeWait: 50 });
  const request = async (): Promise<number> =>
    (await connection.request(SUBJECT, undefined, { timeout: 30_000 })).data.length;
  const fetchAll = async (bytes: number): Promise<number> => {
    const startMs = performance.now();
    let fetched = 0;
    const fetcher = async (): Promise<void> => {
      while (fetched < bytes) {
        const length = await request();
        fetched += length;
      }
    };
    await Promise.all(Array.from({ length: REQUESTS_IN_FLIGHT }, fetcher));
    return (1000 * fetched) / (performance.now() - startMs);
  };
  try {
    await waitUntil('the responder', () => request().then(Boolean, () => false));
    await fetchAll(WARM_UP_BYTES);
    return await fetchAll(totalBytes);
  } finally {
    await connection.close();
    await Promise.all([responder.stop(), server.stop()]);
  }
}

async function respond(servers: string): Promise<void> {
  const reply = randomBytes(REPLY_BYTES);
  const connection = await connect({ servers, waitOnFirstConnect: true, reconnectTimeWait: 50 });
  connection.subscribe(SUBJECT, { callback: (_, message) => void message.respond(reply) });
}

if (process.argv[1] === SCRIPT) await respond(process.argv[2]);
