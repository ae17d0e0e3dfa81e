import { expect, test } from 'vitest';
import { queryCall } from '../../compat/harness/client.ts';
import { eventually } from '../../support/wait.ts';
import { gate, startApi, TestApi } from './support.ts';

const WRITE = { path: '/write?db=db', body: 'm f=1' };

test('until the node is ready, /ping answers and everything else says why not', async () => {
  const api = await new TestApi({}).listen();
  expect(await api.text({ path: '/ping' })).toEqual([204, '']);
  expect(await api.text({ path: '/ready' })).toEqual([503, '{"status":"not ready","error":"starting"}']);
  api.server.explainStart(() => 'waiting for NATS');
  expect(await api.text(WRITE)).toEqual([503, '{"error":"node is not ready: waiting for NATS"}']);

  api.attach().readiness = { ready: false, reason: 'no metadata' };
  expect(await api.text({ path: '/write?db=unknown', body: '' })).toEqual([
    503,
    expect.stringContaining('no metadata'),
  ]);
  expect(await api.text(queryCall('q'))).toEqual([503, '{"error":"node is not ready: no metadata"}']);
  expect(await api.text({ path: '/health' })).toEqual([503, expect.stringContaining('"status":"fail"')]);

  api.readiness = { ready: true };
  expect(await api.text({ path: '/ready' })).toEqual([200, '{"status":"ready"}']);
  expect(await api.text({ path: '/health' })).toEqual([
    200,
    '{"checks":[],"message":"ready for queries and writes","name":"influxdb","status":"pass","version":"1.8.10"}',
  ]);
  expect(await api.text({ path: '/ping?verbose=true' })).toEqual([200, '{"version":"1.8.10"}']);
});

test('every reply has the version, an id and the configured headers', async () => {
  const api = await startApi({ headers: { 'X-Frame-Options': 'deny' } });
  const replies = [await api.call({ path: '/ping' }), await api.call({ path: '/nowhere' })];
  for (const { headers } of replies) {
    expect(headers).toMatchObject({
      'x-influxdb-version': '1.8.10',
      'x-tidemark-version': '1.2.3',
      'x-frame-options': 'deny',
    });
    expect(headers['request-id']).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  }
  expect(replies[0].headers['request-id']).not.toBe(replies[1].headers['request-id']);
  expect((await api.call({ path: '/ping', headers: { 'Request-Id': 'mine' } })).headers['x-request-id']).toBe('mine');
});

test('mounted routes get the paths that the API does not know', async () => {
  const api = await startApi();
  api.server.mount((request, response) => request.url === '/extra' && Boolean(response.end('mounted')));
  expect(await api.text({ path: '/extra' })).toEqual([200, 'mounted']);
  expect(await api.text({ path: '/other' })).toEqual([404, '404 page not found']);
});

test('the Flux route says that there is no Flux', async () => {
  const api = await startApi();
  expect(await api.text({ path: '/api/v2/query', body: '{}' })).toEqual([403, expect.stringContaining('Flux is not')]);
});

test('/debug/vars names each statistic as InfluxDB does', async () => {
  const api = await startApi();
  const { stats } = api.host;
  stats.register('shard', { id: '1', path: '/a', database: 'd' }, () => ({ diskBytes: 7 }));
  stats.register('stats', {}, () => ({ 'compact-throughput-usage-percentage': 12.5 }));
  stats.register('runtime', {}, () => ({ HeapInUse: 5, NumGC: 2, uptimeNs: 1 }));
  for (const peer of ['1', '2']) stats.register('rpc_peer', { peer }, () => ({ calls: 1 }));
  await api.call({ path: '/ping' });
  const vars = JSON.parse(String((await api.call({ path: '/debug/vars' })).body));
  const bind = new URL(api.url).host;
  expect(vars).toMatchObject({
    'shard:/a:1': { name: 'shard', tags: { id: '1' }, values: { diskBytes: 7 } },
    [`httpd:${bind}`]: { name: 'httpd', tags: { bind }, values: { req: 2, reqActive: 1, pingReq: 1 } },
    rpc_peer: { tags: { peer: '1' } },
    'rpc_peer:1': { tags: { peer: '2' } },
    stats: { 'compact-throughput-usage-percentage': 12.5 },
    system: { uptime: expect.any(Number) },
    build: { Version: '1.2.3' },
  });
  expect(vars.memstats).toEqual({ HeapInuse: 5, NumGC: 2 });
});

test('stopping lets a write finish, and takes no new connection', async () => {
  const api = await startApi({ 'drain-timeout': 30_000 });
  const [opened, open] = gate();
  api.onWrite = () => opened;
  const write = api.call(WRITE);
  await eventually(() => api.writes.length === 1);
  const stopped = api.server.stop();
  await expect(fetch(`${api.url}/ping`)).rejects.toThrow();
  open();
  expect((await write).status).toBe(204);
  await stopped;
});

test('stopping cuts off a query that outlasts drain-timeout', async () => {
  const api = await startApi({ 'drain-timeout': 30 });
  api.onQuery = async function* ({ signal }) {
    yield { kind: 'begin', statementId: 0 };
    await api.host.clock.sleep(60_000, signal).catch(() => {});
  };
  const outcome = api.call(queryCall('q')).catch(String);
  await eventually(() => api.queries.length === 1);
  await api.server.stop();
  expect(await outcome).toContain('socket hang up');
  await eventually(() => api.queries[0].signal.aborted);
});
