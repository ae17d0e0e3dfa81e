/** The same requests to InfluxDB and Tidemark must get the same status, headers and bytes. Needs `influxd`. */
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Processes } from '../support/processes.ts';
import { type Call, call, mustSucceed, type Parameters, queryCall, writeCall } from './harness/client.ts';
import { startOracle, startTarget } from './harness/servers.ts';

const COMPARED_HEADERS = [
  'content-type',
  'content-encoding',
  'x-influxdb-error',
  'x-influxdb-build',
  'x-content-type-options',
  'access-control-allow-origin',
  'access-control-expose-headers',
];

const LINES = String.raw`m,host=a\ b\,c f=1.5,i=3i,s="x,\"y\" <é>",b=true 1000000001
m,host=z f=1e21,i=200i,s=" lead" 2000000000
m,host=z f=-1e-7,i=-40000i,s="" 3000000000
m f=0.1,i=5000000000i 4000000000
n v=1 -5`;

const QUERIES = [
  'SELECT * FROM m',
  'SELECT * FROM m GROUP BY host; SELECT * FROM absent; SELECT * FROM n',
  "SELECT count(f), max(i) FROM m WHERE time >= 0 AND time < 6s GROUP BY time(1s) tz('America/St_Johns')",
  'SHOW MEASUREMENTS; SHOW TAG KEYS; SHOW FIELD KEYS; SHOW SERIES; SHOW USERS',
  'CREATE DATABASE db',
  'SELEC',
  ';',
];

const OPTIONS: readonly Parameters[] = [{}, { pretty: 'true' }, { epoch: 'ms' }, { chunked: 'true', chunk_size: '2' }];

const get = (parameters: Parameters): string => `/query?${new URLSearchParams({ db: 'db', ...parameters })}`;
const write = (query: string, body: Call['body'], headers = {}): Call => ({ path: `/write?${query}`, body, headers });

const REQUESTS: readonly Call[] = [
  ...['application/json', 'text/csv', 'application/x-msgpack'].flatMap((Accept) =>
    QUERIES.flatMap((q) => OPTIONS.map((options) => ({ path: get({ q, ...options }), headers: { Accept } }))),
  ),
  ...['/ping', '/status', '/query', '/write', '/nowhere', '/ping/'].flatMap((path) =>
    ['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'OPTIONS'].map((method) => ({ method, path })),
  ),
  { path: '/query', method: 'OPTIONS', headers: { Origin: 'http://grafana.example' } },
  { path: '/ping', headers: { Origin: 'null', 'Accept-Encoding': 'gzip' } },
  { path: get({ q: 'SELECT * FROM m' }), headers: { 'Accept-Encoding': 'gzip, deflate' } },
  { path: get({ q: 'SELEC' }), headers: { 'Accept-Encoding': 'gzip' } },
  { path: get({ q: ' \n' }) },
  { path: get({ q: 'SELECT * FROM n', epoch: 'fortnight' }) },
  { path: get({ q: 'SELECT * FROM n', chunked: 'yes', chunk_size: 'x', pretty: '1' }) },
  { path: get({ q: 'SELECT * FROM n', db: '' }) },
  { path: get({ q: 'SELECT * FROM n', db: 'absent' }) },
  { path: get({ q: 'SELECT * FROM n', rp: 'absent' }) },
  { path: get({ q: 'SELECT * FROM n', async: 'true' }) },
  ...['{"v":1}', '{"v":1.0}', '{"v":"1"}', '{"v":null}', '{}', 'x', '[1]', '{"v":'].map((params) => ({
    path: get({ q: 'SELECT * FROM n WHERE v = $v', params }),
  })),
  { path: `${get({ q: 'SELECT * FROM n' })}&q=SELEC&db=absent` },
  { ...queryCall('SELECT * FROM n'), path: get({ q: 'SELEC' }) },
  { path: get({ q: 'SELECT * FROM n' }), headers: { 'Content-Type': 'application/json' }, body: '' },
  { path: '/query', headers: { 'Content-Type': 'text/plain' }, body: 'q=SHOW+DATABASES' },
  {
    path: get({
      q: `SELECT f FROM m WHERE ${Array.from({ length: 500 }, (_, n) => `"host" = 'server-${n}'`).join(' OR ')} OR host = 'z'`,
    }),
  },
  write('db=absent', 'w f=1'),
  write('db=db', ''),
  write('db=db&rp=absent', 'w f=1'),
  write('db=db&rp=&consistency=', 'w f=1 1'),
  write('db=db&consistency=two', 'w f=1'),
  write('db=db', 'w f=1i 1'),
  write('db=db', 'w f=é\nw f=2 2\nw'),
  write('db=db', 'w f=', { Accept: 'text/csv' }),
  write('db=db', 'w f=', { Accept: 'application/x-msgpack' }),
  ...[gzipSync('w f=3 3'), gzipSync('w f=4 4').subarray(0, -1), 'w f=5 500000000', 'w', ''].map((body) =>
    write('db=db', body, { 'Content-Encoding': 'gzip' }),
  ),
  { path: get({ q: 'SELECT * FROM w' }) },
];

const processes = new Processes();
let urls: string[];

beforeAll(async () => {
  urls = [await startOracle(processes), ...(await startTarget(processes, 'serve')).urls];
  for (const url of urls) {
    await mustSucceed(url, queryCall('CREATE DATABASE db'));
    await mustSucceed(url, writeCall(LINES, { db: 'db' }));
  }
});
afterAll(() => processes.dispose());

async function observe(url: string, request: Call): Promise<object> {
  const { status, headers, body } = await call(url, request);
  return {
    status,
    // InfluxDB lists them in random order.
    allow: headers.allow?.split(', ').sort(),
    headers: Object.fromEntries(COMPARED_HEADERS.map((name) => [name, headers[name]])),
    body: (headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body).toString('latin1'),
  };
}

test.each(REQUESTS.map((request) => [JSON.stringify(request).slice(0, 200), request] as const))(
  '%s',
  async (_, request) => {
    const [expected, actual] = await Promise.all(urls.map((url) => observe(url, request)));
    expect(actual).toEqual(expected);
  },
);
