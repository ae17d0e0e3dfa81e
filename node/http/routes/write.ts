import { requireGrant } from '../../../shared/auth/principal.ts';
import { findDatabase } from '../../../shared/metadata/lookup.ts';
import type { PointCounts, WriteTarget } from '../../ingest/ingest.ts';
import type { Precision } from '../../ingest/precision.ts';
import { parseConsistency } from '../../replication/point-writer.ts';
import { DatabaseNotFoundError, WriteError } from '../../replication/write-errors.ts';
import type { Backend, Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { nanosBetween } from '../statistics.ts';
import { type BucketName, parseBucketName } from './bucket-name.ts';

/** The names of precisions in one version of the API, and how its refusal lists them. */
interface PrecisionNames {
  readonly names: ReadonlyMap<string, Precision>;
  readonly advice: string;
}

/** Decodes a request's body and writes its points. */
type Store = (ingest: Backend['ingest'], target: WriteTarget, body: Buffer, counts: PointCounts) => Promise<void>;

const V1_PRECISIONS: PrecisionNames = {
  names: new Map(Object.entries({ '': 'ns', n: 'ns', ns: 'ns', u: 'u', ms: 'ms', s: 's', m: 'm', h: 'h' } as const)),
  advice: 'n, u, ms, s, m or h',
};

const V2_PRECISIONS: PrecisionNames = {
  names: new Map(Object.entries({ '': 'ns', ns: 'ns', us: 'u', ms: 'ms', s: 's' } as const)),
  advice: 'ns, us, ms or s',
};

export function serveWrite(exchange: Exchange, context: Context): Promise<void> {
  const precision = readPrecision(exchange, V1_PRECISIONS);
  return admitWrite(
    exchange,
    context,
    { database: exchange.parameter('db'), policy: exchange.parameter('rp') },
    storeLines(precision),
  );
}

export function serveWriteV2(exchange: Exchange, context: Context): Promise<void> {
  const precision = readPrecision(exchange, V2_PRECISIONS);
  return admitWrite(exchange, context, parseBucketName(exchange.parameter('bucket'), 404), storeLines(precision));
}

function readPrecision(exchange: Exchange, { names, advice }: PrecisionNames): Precision {
  const name = exchange.parameter('precision');
  const precision = names.get(name);
  if (precision === undefined) throw new HttpError(400, `invalid precision ${JSON.stringify(name)} (use ${advice})`);
  return precision;
}

function storeLines(precision: Precision): Store {
  return (ingest, { database, policy, consistency }, body, counts) =>
    ingest.write({ database, policy, consistency, precision, body }, counts);
}

/** What every kind of write goes through: limits, grants, statistics and the reply. */
export async function admitWrite(
  exchange: Exchange,
  context: Context,
  bucket: BucketName,
  store: Store,
): Promise<void> {
  const { statistics, host } = context;
  const startMs = host.clock.monotonicMs();
  statistics.writeReq++;
  statistics.writeReqActive++;
  try {
    await context.writes.run(() => write(exchange, context, bucket, store));
    exchange.sendNoContent();
  } catch (error) {
    throw error instanceof WriteError ? new HttpError(error.status, error.message) : error;
  } finally {
    statistics.writeReqActive--;
    statistics.writeReqDurationNs += nanosBetween(startMs, host.clock.monotonicMs());
  }
}

async function write(exchange: Exchange, context: Context, bucket: BucketName, store: Store): Promise<void> {
  const { statistics } = context;
  const { ingest, metadata } = context.backend();
  if (bucket.database === '') throw new HttpError(400, 'database is required');
  if (findDatabase(metadata.state, bucket.database) === undefined) throw new DatabaseNotFoundError(bucket.database);
  requireGrant(exchange.user, 'write', bucket.database);
  const consistency = parseConsistency(exchange.parameter('consistency'));
  if (consistency === undefined) throw new HttpError(400, 'invalid consistency level');
  const counts: PointCounts = { stored: 0, dropped: 0, failed: 0 };
  try {
    await context.bodies.read(exchange, (body) => {
      statistics.writeReqBytes += body.length;
      return store(ingest, { database: bucket.database, policy: bucket.policy, consistency }, body, counts);
    });
  } finally {
    statistics.pointsWrittenOK += counts.stored;
    statistics.pointsWrittenDropped += counts.dropped;
    statistics.pointsWrittenFail += counts.failed;
  }
}
