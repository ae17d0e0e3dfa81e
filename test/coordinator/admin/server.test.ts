import { expect, test } from 'vitest';
import { virtualCluster } from '../../shared/metadata/cluster.ts';
import { Client } from '../../support/client.ts';
import { testHost } from '../../support/host.ts';
import { listenAdmin, sampleAdmin } from './support.ts';

async function get(bind: string, path: string, method = 'GET'): Promise<[number, unknown]> {
  const { status, text } = await new Client(`http://${bind}`).request(path, { verbose: 'true' }, { method });
  return [status, text === '' ? undefined : JSON.parse(text)];
}

test('it answers /ping before there is a coordinator, and /ready says why not', async () => {
  const bind = await listenAdmin(testHost());
  expect(await get(bind, '/ping')).toEqual([204, undefined]);
  expect(await get(bind, '/ready')).toEqual([503, { status: 'not ready', error: 'connecting to NATS' }]);
  expect(await get(bind, '/show-cluster')).toMatchObject([503, {}]);
});

test('it is not ready while the stream is unavailable, and still lists the cluster', async () => {
  const { coordinators, stream, clock } = await virtualCluster(1);
  const bind = await listenAdmin(coordinators[0].host, coordinators[0].coordinator);
  expect(await get(bind, '/ready')).toEqual([200, { status: 'ready' }]);
  stream.bounds = () => Promise.reject(new Error('no leader'));
  await clock.advance(1000);
  expect(await get(bind, '/ready')).toMatchObject([503, { error: 'the metadata log is unavailable: no leader' }]);
  expect(await get(bind, '/show-cluster')).toMatchObject([200, { data: [{ id: 2 }] }]);
});

test("the listings have Enterprise's shapes", async () => {
  const bind = await sampleAdmin();
  const node = { httpScheme: 'http', status: 'joined', version: '0.0.0' };
  expect(await get(bind, '/show-cluster')).toMatchObject([
    200,
    {
      data: [
        { ...node, id: 2, tcpAddr: 'node-1:8086', httpAddr: 'node-1:8086', labels: {}, up: true },
        { ...node, id: 3, labels: { zone: 'east' }, up: false },
      ],
      meta: [{ id: 1, addr: 'coordinator-1:8086', up: true }],
      leader: 1,
    },
  ]);
  const shard = {
    id: '2',
    database: 'db',
    'retention-policy': 'autogen',
    'replica-n': 2,
    'shard-group-id': '2',
    'start-time': '2024-12-30T00:00:00Z',
    'end-time': '2025-01-06T00:00:00Z',
    'expire-time': '0001-01-01T00:00:00Z',
    'truncated-at': '0001-01-01T00:00:00Z',
    owners: [
      { id: '3', tcpAddr: 'node-2:8086', repair: 'hints dropped' },
      { id: '2', tcpAddr: 'node-1:8086', repair: null },
    ],
  };
  expect(await get(bind, '/show-shards')).toMatchObject([
    200,
    [{ id: '1', 'expire-time': '2025-02-01T00:00:00Z' }, shard],
  ]);
});

test('it serves its statistics, and refuses other paths and methods', async () => {
  const bind = await sampleAdmin();
  expect(await get(bind, '/debug/vars')).toMatchObject([
    200,
    { coordinator: { values: { holdsLease: 1, reseeds: 0 } }, meta: { values: { epoch: 1, peersAlive: 1, lag: 0 } } },
  ]);
  expect(await get(bind, '/nothing')).toEqual([404, { error: 'not found' }]);
  expect(await get(bind, '/show-shards', 'POST')).toEqual([405, { error: 'method not allowed' }]);
});

test('an empty parameter does not widen a command to everything', async () => {
  const bind = await sampleAdmin();
  const purges = ['node', 'dest', 'shard'].map((name) => `/handoff/purge?${name}=`);
  for (const path of [...purges, '/rebalance/unpin?shard=', '/compact?shard=1&node=']) {
    const reply = await fetch(`http://${bind}${path}`, { method: 'POST' });
    expect([reply.status, await reply.text()], path).toEqual([400, expect.stringContaining('must not be empty')]);
  }
});
