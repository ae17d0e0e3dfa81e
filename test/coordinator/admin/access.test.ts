/** Every route of a coordinator, on its own socket and beside a data node's API, as nobody, a reader, a writer and an admin. */
import { expect, onTestFinished, test } from 'vitest';
import { adminRoutes, adminRouteTable } from '../../../coordinator/admin/routes.ts';
import { AdminServer, PROCESS_ROUTES } from '../../../coordinator/admin/server.ts';
import type { Backend } from '../../../node/http/context.ts';
import { httpSettings } from '../../../node/http/settings.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { call } from '../../compat/harness/client.ts';
import { TestApi } from '../../node/http/support.ts';
import { basic, cheapHash } from '../../support/logins.ts';
import { startMetadataCluster } from '../../support/metadata-cluster.ts';

const OPEN_PATHS = ['/ping', '/ready'];

test('a coordinator answers probes for anybody, and everything else for admins alone', async () => {
  const { coordinators, nodes } = await startMetadataCluster({ nodes: 1 });
  const [[{ coordinator, host }], [{ replica: metadata }]] = [coordinators, nodes];
  await metadata.propose({ kind: 'createDatabase', name: 'db' });
  for (const name of ['reader', 'writer', 'admin']) {
    await metadata.propose({ kind: 'createUser', name, passwordHash: cheapHash(name), admin: name === 'admin' });
  }
  await metadata.propose({ kind: 'grant', user: 'reader', database: 'db', privilege: 'read' });
  await metadata.propose({ kind: 'grant', user: 'writer', database: 'db', privilege: 'write' });

  const own = new AdminServer(host, '0', { ...defaultsOf(httpSettings), 'auth-enabled': true });
  const ownUrl = `http://127.0.0.1:${(await own.listen('127.0.0.1', 0)).port}`;
  onTestFinished(() => own.stop());
  expect((await call(ownUrl, { path: '/debug/vars' })).status).toBe(503);
  own.attach(coordinator);
  const beside = await new TestApi({ 'auth-enabled': true }).listen();
  beside.server.attach({ metadata, readiness: () => ({ ready: true }) } as unknown as Backend);
  beside.server.mount(adminRoutes(coordinator));

  const routes = [
    ...[...PROCESS_ROUTES.keys()].map((path) => ({ method: 'GET', path })),
    ...adminRouteTable(coordinator),
  ];
  for (const url of [ownUrl, beside.url]) {
    for (const { method, path } of routes) {
      const verdicts: unknown[] = [];
      for (const name of ['', 'reader', 'writer', 'admin']) {
        const { status } = await call(url, { method, path, headers: name === '' ? {} : basic(name, name) });
        verdicts.push(status === 401 || status === 403 ? status : 'allowed');
      }
      const expected = OPEN_PATHS.includes(path) ? Array(4).fill('allowed') : [401, 403, 403, 'allowed'];
      expect.soft(verdicts, `${method} ${url}${path}`).toEqual(expected);
    }
  }
});
