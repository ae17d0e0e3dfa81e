/** The requests of Telegraf, Grafana, Chronograf and Kapacitor, as they send them. Their queries are in `cases/clients`. */
import { gzipSync } from 'node:zlib';
import { InfluxDB as InfluxDb2, Point } from '@influxdata/influxdb-client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Processes, type TidemarkProcess } from '../../support/processes.ts';
import { type Call, call, type Parameters, queryCall } from '../harness/client.ts';
import { useInfluxPackage } from './influx-package.ts';

const BASIC = `Basic ${btoa('user:password')}`;

const processes = new Processes();
let server: TidemarkProcess;

beforeAll(async () => {
  server = await processes.startServe();
  await server.client.query('CREATE DATABASE db');
});
afterAll(() => processes.dispose());

async function send(request: Call): Promise<[number, { error?: string; results?: unknown }]> {
  const { status, body } = await call(server.url, request);
  return [status, body.length > 0 ? JSON.parse(String(body)) : {}];
}

const urlQuery = (parameters: Parameters): string => `/query?${new URLSearchParams(parameters)}`;

describe('Telegraf', () => {
  const write = (path: string, lines: string, Authorization = BASIC): ReturnType<typeof send> =>
    send({
      path,
      body: gzipSync(lines),
      headers: {
        Authorization,
        'Content-Encoding': 'gzip',
        'Transfer-Encoding': 'chunked',
        'Content-Type': 'text/plain; charset=utf-8',
      },
    });

  test('learns that its database is missing, creates it and writes', async () => {
    const batch = 'cpu,cpu=cpu-total,host=a usage_idle=99.5 1700000000000000000\n';
    const path = '/write?consistency=any&db=telegraf';
    expect(await write(path, batch)).toEqual([404, { error: 'database not found: "telegraf"' }]);
    const create = queryCall('CREATE DATABASE "telegraf"', {}, { Authorization: BASIC });
    for (const _ of ['start', 'restart']) expect(await send(create)).toEqual([200, { results: [{ statement_id: 0 }] }]);
    expect(await write(path, batch)).toEqual([204, {}]);
    expect(await server.client.rows('SELECT usage_idle FROM cpu', 'telegraf')).toEqual([[17e17, 99.5]]);
  });

  test.each([
    ['&rp=absent', 'm f=1', 500, 'retention policy not found'],
    ['', 'm f=', 400, 'unable to parse'],
    ['', 'kinds f=1 1\nkinds f="text" 2', 400, 'partial write: field type conflict'],
    ['&rp=hour', 'm f=1 1', 400, 'partial write: points beyond retention policy'],
  ])('is told in the words it knows to drop what can never be stored: %s %j', async (extra, lines, status, words) => {
    await server.client.query('CREATE RETENTION POLICY hour ON db DURATION 1h REPLICATION 1');
    expect(await write(`/write?db=db${extra}`, lines)).toEqual([status, { error: expect.stringContaining(words) }]);
  });

  test('writes through influxdb_v2', async () => {
    expect(await write('/api/v2/write?bucket=db&org=', 'v2 count=3u 5\n', 'Token user:password')).toEqual([204, {}]);
    expect(await server.client.rows('SELECT count FROM v2', 'db')).toEqual([[5, 3]]);
  });

  test('finds statistics that its influxdb input can read', async () => {
    await server.client.write('db', 'm f=1');
    const vars: Record<string, { name?: string; tags: object; values: object }> = JSON.parse(
      (await server.client.request('/debug/vars')).text,
    );
    const statistics = Object.values(vars).filter(({ name }) => name !== undefined);
    expect(statistics.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['httpd', 'write', 'shard', 'queryExecutor']),
    );
    expect(statistics.flatMap(({ tags }) => Object.values(tags)).filter((value) => typeof value !== 'string')).toEqual(
      [],
    );
    expect(vars.stats).toEqual({ 'compact-throughput-usage-percentage': expect.any(Number) });
  });
});

test('Grafana gets the same panel by GET and by POST, for a variable with 5,000 hosts', async () => {
  await server.client.write('db', 'load,host=server-4999 f=2 1700000000\nload,host=other f=9 1700000001', {
    precision: 's',
  });
  const hosts = Array.from({ length: 5000 }, (_, index) => `"host"::tag = 'server-${index}'`).join(' OR ');
  const q = `SELECT mean("f") FROM "autogen"."load" WHERE (${hosts}) AND time >= 1700000000000ms and time <= 1700000010000ms GROUP BY time(10s) fill(null)`;
  const values = [
    [1_700_000_000_000, 2],
    [1_700_000_010_000, null],
  ];
  const expected = [
    200,
    { results: [{ statement_id: 0, series: [{ name: 'load', columns: ['time', 'mean'], values }] }] },
  ];
  expect(await send({ path: urlQuery({ db: 'db', epoch: 'ms', q }) })).toEqual(expected);
  expect(await send({ ...queryCall(q), path: '/query?db=db&epoch=ms' })).toEqual(expected);
});

test('Chronograf sees an open-source server, and queries with an empty JSON body', async () => {
  const { headers } = await call(server.url, { path: '/ping' });
  expect([headers['x-influxdb-build'], headers['x-influxdb-version']]).toEqual(['OSS', '1.8.10']);
  const path = urlQuery({ q: 'SHOW DATABASES', db: '', rp: '', epoch: 'ms' });
  expect(await send({ path, body: '', headers: { 'Content-Type': 'application/json' } })).toMatchObject([
    200,
    { results: [{ series: [{ name: 'databases', values: expect.arrayContaining([['db']]) }] }] },
  ]);
});

test('Kapacitor pings, subscribes and writes', async () => {
  const post = (q: string): ReturnType<typeof send> => send({ method: 'POST', path: urlQuery({ q, db: '' }) });
  expect(await send({ path: '/ping?wait_for_leader=5s' })).toEqual([204, {}]);
  await server.client.query('CREATE DATABASE alerts');
  await post(`CREATE SUBSCRIPTION "kapacitor-1" ON alerts.autogen DESTINATIONS ANY 'http://localhost:9092'`);
  const series = {
    name: 'alerts',
    columns: ['retention_policy', 'name', 'mode', 'destinations'],
    values: [['autogen', 'kapacitor-1', 'ANY', ['http://localhost:9092']]],
  };
  expect(await post('SHOW SUBSCRIPTIONS')).toEqual([200, { results: [{ statement_id: 0, series: [series] }] }]);
  await post('DROP SUBSCRIPTION "kapacitor-1" ON alerts.autogen');
  expect(await post('SHOW SUBSCRIPTIONS')).toEqual([200, { results: [{ statement_id: 0 }] }]);
  expect(await send({ path: '/write?consistency=&db=alerts&precision=ns&rp=', body: 'm f=1 1' })).toEqual([204, {}]);
});

test('the influx package writes and queries', () => useInfluxPackage([server.url]));

test('@influxdata/influxdb-client writes, gzipped, and hears of a bad bucket', async () => {
  const client = new InfluxDb2({ url: server.url, token: 'user:password' });
  const writeTo = async (bucket: string): Promise<void> => {
    const writer = client.getWriteApi('', bucket, 'us', {
      gzipThreshold: 0,
      writeFailed: (error) => Promise.reject(error),
    });
    const point = new Point('client').tag('room', 'a b').floatField('f', 1.5).intField('i', 2).uintField('u', 3);
    writer.writePoint(point.stringField('s', 'say "hi"').booleanField('b', true).timestamp(7));
    await writer.close();
  };
  await writeTo('db/autogen');
  expect(await server.client.rows('SELECT * FROM client', 'db')).toEqual([[7000, true, 1.5, 2, 'a b', 'say "hi"', 3]]);
  await expect(writeTo('absent')).rejects.toMatchObject({ statusCode: 404 });
});
