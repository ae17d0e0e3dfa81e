import type { Handler } from './context.ts';
import type { Exchange } from './exchange.ts';
import {
  addressedBucket,
  BUCKETS_PATH,
  createBucket,
  deleteBucket,
  listBuckets,
  showBucket,
  updateBucket,
} from './routes/buckets.ts';
import { serveDelete } from './routes/delete.ts';
import { refuseFlux, serveDebugVars, serveHealth, servePing, serveReady, serveStatus } from './routes/health.ts';
import { serveQuery } from './routes/query.ts';
import { serveWrite, serveWriteV2 } from './routes/write.ts';

/** A path's handlers by method. */
type Route = Readonly<Record<string, Handler | undefined>>;

const preflight: Handler = (exchange) => exchange.sendEmptyOk();

const ROUTES: ReadonlyMap<string, Route> = new Map<string, Route>([
  ['/write', { OPTIONS: preflight, POST: serveWrite }],
  ['/query', { OPTIONS: preflight, GET: serveQuery, POST: serveQuery }],
  ['/ping', { GET: servePing, HEAD: servePing }],
  ['/status', { GET: serveStatus, HEAD: serveStatus }],
  ['/ready', { GET: serveReady, HEAD: serveReady }],
  ['/health', { OPTIONS: preflight, GET: serveHealth, HEAD: serveHealth }],
  ['/debug/vars', { GET: serveDebugVars }],
  ['/api/v2/write', { OPTIONS: preflight, POST: serveWriteV2 }],
  ['/api/v2/delete', { OPTIONS: preflight, POST: serveDelete }],
  ['/api/v2/query', { OPTIONS: preflight, POST: refuseFlux }],
  [BUCKETS_PATH, { OPTIONS: preflight, GET: listBuckets, POST: createBucket }],
]);

const BUCKET_ROUTE: Route = { OPTIONS: preflight, GET: showBucket, PATCH: updateBucket, DELETE: deleteBucket };

/** Undefined for a path that is not the API's. */
export function findHandler({ path, request }: Exchange): Handler | undefined {
  const route = ROUTES.get(path) ?? (path.startsWith(`${BUCKETS_PATH}/`) ? BUCKET_ROUTE : undefined);
  if (route === undefined) return undefined;
  return (
    route[request.method ?? ''] ??
    ((exchange, context) => {
      if (route === BUCKET_ROUTE) addressedBucket(exchange, context);
      exchange.addHeader('Allow', Object.keys(route).join(', '));
      exchange.sendText(405, 'Method Not Allowed');
    })
  );
}
