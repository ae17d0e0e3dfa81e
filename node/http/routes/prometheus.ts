/** Prometheus's remote write and read. Their libraries are loaded by the first request. */
import { onAbort } from '../../../shared/abort.ts';
import { requireGrant } from '../../../shared/auth/principal.ts';
import { findDatabase } from '../../../shared/metadata/lookup.ts';
import { Rejections } from '../../ingest/line-protocol/rejections.ts';
import { DatabaseNotFoundError } from '../../replication/write-errors.ts';
import type { Context } from '../context.ts';
import { ClientGoneError, HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { admitWrite } from './write.ts';

export async function servePrometheusWrite(exchange: Exchange, context: Context): Promise<void> {
  context.statistics.promWriteReq++;
  // Read as version 1, such a message would seem to hold no samples, and be acknowledged.
  if (exchange.request.headers['content-type']?.includes('io.prometheus.write.v2')) {
    throw new HttpError(415, 'remote write 2.0 is not supported: use protobuf_message: prometheus.WriteRequest');
  }
  const bucket = { database: exchange.parameter('db'), policy: exchange.parameter('rp') };
  await admitWrite(exchange, context, bucket, async (ingest, target, body, counts) => {
    const { openMessage } = await import('../../services/protocols/prometheus/wire.ts');
    const { batchesOf } = await import('../../services/protocols/prometheus/write.ts');
    const rejections = new Rejections();
    const message = await openMessage(body, context.settings['max-body-size']);
    await ingest.writeBuilt(target, batchesOf(message, rejections), counts, rejections);
  });
}

export async function servePrometheusRead(exchange: Exchange, context: Context): Promise<void> {
  context.statistics.promReadReq++;
  const { queries, metadata } = context.backend();
  const [database, policy] = [exchange.parameter('db'), exchange.parameter('rp')];
  if (database === '') throw new HttpError(400, 'database is required');
  requireGrant(exchange.user, 'read', database);
  if (findDatabase(metadata.state, database) === undefined)
    throw new HttpError(404, new DatabaseNotFoundError(database).message);

  const cancellation = new AbortController();
  const stopWatching = onAbort(context.shutdown, (reason) => cancellation.abort(reason));
  exchange.response.once('close', () => cancellation.abort(new ClientGoneError()));
  try {
    const { openMessage } = await import('../../services/protocols/prometheus/wire.ts');
    const { answerRead } = await import('../../services/protocols/prometheus/read.ts');
    const message = await context.bodies.read(exchange, (body) => openMessage(body, context.settings['max-body-size']));
    const request = { database, policy, readOnly: true, user: exchange.user, signal: cancellation.signal };
    const reply = await answerRead(message, queries, request);
    exchange.addHeader('Content-Encoding', 'snappy');
    exchange.send(200, 'application/x-protobuf', reply);
  } finally {
    stopWatching();
  }
}
