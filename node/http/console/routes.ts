import { forAdmins, forAnybody, forUsers, type Route } from '../endpoint.ts';
import { ASSET_HANDLERS } from './assets.ts';
import { serveCluster } from './cluster.ts';
import { serveReadOnlyQuery } from './read-only.ts';

/** The console's files, which hold no data, and the two routes that the API has for its sake. */
export const CONSOLE_ROUTES: readonly [string, Route][] = [
  ['/cluster', { GET: forAdmins(serveCluster) }],
  ['/query/read-only', { GET: forUsers(serveReadOnlyQuery), POST: forUsers(serveReadOnlyQuery) }],
  ...Array.from(ASSET_HANDLERS, ([path, handler]): [string, Route] => [
    path,
    { GET: forAnybody(handler), HEAD: forAnybody(handler) },
  ]),
];
