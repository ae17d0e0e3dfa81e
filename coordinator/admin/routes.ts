import { AdminError, type AdminRoute, jsonRoute } from '../../shared/admin/route.ts';
import { type RequestHandler, serveRoutes } from '../../shared/admin/serve.ts';
import { shardRepairRoutes } from '../../shared/admin/shard-repair.ts';
import { backupRoutes } from '../backup/routes.ts';
import type { Coordinator } from '../coordinator.ts';
import { admissionRoutes } from './admission.ts';
import { handoffRoutes } from './handoff.ts';
import { healthRoutes } from './health.ts';
import { labelRoutes } from './labels.ts';
import { listCluster, listShards } from './listings.ts';
import { locateSeries } from './locate.ts';
import { moveRoutes } from './moves.ts';
import { removalRoutes } from './removal.ts';
import { shardRoutes } from './shards.ts';

/** Every route of the admin API. */
export function adminRouteTable(coordinator: Coordinator): AdminRoute[] {
  const routes = [
    jsonRoute('GET', '/show-cluster', ({ scheme }) => listCluster(coordinator, scheme)),
    jsonRoute('GET', '/show-shards', ({ parameters }) => listShards(coordinator, parameters)),
    jsonRoute('GET', '/locate', ({ parameters }) => locateSeries(coordinator.state, parameters)),
    ...healthRoutes(coordinator),
    ...admissionRoutes(coordinator),
    ...removalRoutes(coordinator),
    ...labelRoutes(coordinator),
    ...moveRoutes(coordinator),
    ...shardRoutes(coordinator),
    ...shardRepairRoutes(coordinator),
    ...handoffRoutes(coordinator),
    ...backupRoutes(coordinator),
  ];
  return routes.map((route) => ({
    ...route,
    handle(request) {
      if (coordinator.state.index === 0) throw new AdminError(503, 'this coordinator has no metadata yet');
      return route.handle(request);
    },
  }));
}

/** The admin API, which `serve` mounts beside the InfluxDB API. It answers from the coordinator's own copy. */
export function adminRoutes(coordinator: Coordinator): RequestHandler {
  return serveRoutes(coordinator.host, adminRouteTable(coordinator));
}
