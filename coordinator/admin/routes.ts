import { AdminError, type AdminRoute, jsonRoute } from '../../shared/admin/route.ts';
import { type RequestHandler, serveRoutes } from '../../shared/admin/serve.ts';
import { backupRoutes } from '../backup/routes.ts';
import type { Coordinator } from '../coordinator.ts';
import { listCluster, listShards } from './listings.ts';

/** Every route of the admin API. */
export function adminRouteTable(coordinator: Coordinator): AdminRoute[] {
  const routes = [
    jsonRoute('GET', '/show-cluster', () => listCluster(coordinator.state, coordinator.liveness)),
    jsonRoute('GET', '/show-shards', () => listShards(coordinator.state)),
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
