import { renderDebugVars } from '../../../shared/stats/debug-vars.ts';
import { METRICS_CONTENT_TYPE, renderMetrics } from '../../../shared/stats/prometheus.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';

/** The InfluxDB release whose API this is. Clients choose their features by it. */
export const INFLUXDB_VERSION = '1.8.10';

export function servePing(exchange: Exchange, context: Context): void {
  context.statistics.pingReq++;
  if (['', '0', 'false'].includes(exchange.parameter('verbose'))) exchange.sendNoContent();
  else exchange.send(200, 'application/json', Buffer.from(JSON.stringify({ version: INFLUXDB_VERSION })));
}

export function serveStatus(exchange: Exchange, context: Context): void {
  context.statistics.statusReq++;
  exchange.sendNoContent();
}

export function serveReady(exchange: Exchange, context: Context): void {
  const readiness = context.readiness();
  if (readiness.ready) exchange.sendJson(200, { status: 'ready' });
  else exchange.sendJson(503, { status: 'not ready', error: readiness.reason });
}

export function serveHealth(exchange: Exchange, context: Context): void {
  const readiness = context.readiness();
  exchange.sendJson(readiness.ready ? 200 : 503, {
    checks: [],
    message: readiness.ready ? 'ready for queries and writes' : readiness.reason,
    name: 'influxdb',
    status: readiness.ready ? 'pass' : 'fail',
    version: INFLUXDB_VERSION,
  });
}

export async function serveDebugVars(exchange: Exchange, context: Context): Promise<void> {
  exchange.send(200, 'application/json; charset=utf-8', Buffer.from(await renderDebugVars(context.host, context)));
}

export async function serveMetrics(exchange: Exchange, { host, version }: Context): Promise<void> {
  exchange.send(200, METRICS_CONTENT_TYPE, await renderMetrics(host, version));
}

export function refuseFlux(_exchange: Exchange, context: Context): void {
  context.statistics.fluxQueryReq++;
  throw new HttpError(403, 'Flux is not supported by Tidemark; send InfluxQL to /query');
}
