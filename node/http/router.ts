import { CONSOLE_ROUTES } from './console/routes.ts';
import { type Endpoint, forAdmins, forAnybody, forProbes, forUsers, type Route } from './endpoint.ts';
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
import {
  refuseFlux,
  serveDebugVars,
  serveHealth,
  serveMetrics,
  servePing,
  serveReady,
  serveStatus,
} from './routes/health.ts';
import { servePrometheusRead, servePrometheusWrite } from './routes/prometheus.ts';
import { serveQuery } from './routes/query.ts';
import { serveWrite, serveWriteV2 } from './routes/write.ts';

const preflight = forAnybody((exchange) => exchange.sendEmptyOk());

const BUCKET_ROUTE: Route = {
  OPTIONS: preflight,
  GET: forUsers(showBucket),
  PATCH: forAdmins(updateBucket),
  DELETE: forUsers(deleteBucket),
};

/** A path that ends in `/*` stands for every path below it. */
export const ROUTES: ReadonlyMap<string, Route> = new Map<string, Route>([
  ['/write', { OPTIONS: preflight, POST: forUsers(serveWrite) }],
  ['/query', { OPTIONS: preflight, GET: forUsers(serveQuery), POST: forUsers(serveQuery) }],
  ['/ping', { GET: forProbes(servePing), HEAD: forProbes(servePing) }],
  ['/status', { GET: forProbes(serveStatus), HEAD: forProbes(serveStatus) }],
  ['/ready', { GET: forAnybody(serveReady), HEAD: forAnybody(serveReady) }],
  ['/health', { OPTIONS: preflight, GET: forProbes(serveHealth), HEAD: forProbes(serveHealth) }],
  ['/metrics', { GET: forAdmins(serveMetrics) }],
  ['/debug/vars', { GET: forAdmins(serveDebugVars) }],
  ['/api/v1/prom/write', { POST: forUsers(servePrometheusWrite) }],
  ['/api/v1/prom/read', { POST: forUsers(servePrometheusRead) }],
  ['/api/v2/write', { OPTIONS: preflight, POST: forUsers(serveWriteV2) }],
  ['/api/v2/delete', { OPTIONS: preflight, POST: forUsers(serveDelete) }],
  ['/api/v2/query', { OPTIONS: preflight, POST: forUsers(refuseFlux) }],
  [BUCKETS_PATH, { OPTIONS: preflight, GET: forUsers(listBuckets), POST: forAdmins(createBucket) }],
  [`${BUCKETS_PATH}/*`, BUCKET_ROUTE],
  ...CONSOLE_ROUTES,
]);

const SUBTREES = [...ROUTES].filter(([path]) => path.endsWith('/*'));

/** Undefined for a path that is not the API's. */
export function findEndpoint({ path, request }: Exchange): Endpoint | undefined {
  const route = ROUTES.get(path) ?? SUBTREES.find(([pattern]) => path.startsWith(pattern.slice(0, -1)))?.[1];
  return route && (route[request.method ?? ''] ?? wrongMethod(route));
}

function wrongMethod(route: Route): Endpoint {
  const refuse = (exchange: Exchange): void => {
    exchange.addHeader('Allow', Object.keys(route).join(', '));
    exchange.sendText(405, 'Method Not Allowed');
  };
  if (route !== BUCKET_ROUTE) return forAnybody(refuse);
  return forUsers((exchange, context) => {
    addressedBucket(exchange, context, 'read');
    refuse(exchange);
  });
}
