/** A query may not take the server away from everyone else. */
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Processes, type TidemarkProcess, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { call, queryCall } from './harness/client.ts';
import { lines, stall, statistic } from './harness/probes.ts';

const POINTS = 50_000;
/** Tens of megabytes of reply from a few points, which is more than the sockets between can hold. */
const LONG_QUERY = 'SELECT max(f) FROM wide WHERE time >= 0 AND time < 1d GROUP BY time(1s), host';

async function errorOf(server: TidemarkProcess, text: string): Promise<string | undefined> {
  const reply = JSON.parse(String((await call(server.url, queryCall(text, { db: 'db' }))).body));
  return reply.error ?? reply.results[0].error;
}

async function load(server: TidemarkProcess): Promise<TidemarkProcess> {
  await server.client.query('CREATE DATABASE db');
  await server.client.write(
    'db',
    lines(POINTS, (index) => `long f=${index} ${index}`),
    { precision: 's' },
  );
  await server.client.write(
    'db',
    lines(40, (index) => `wide,host=h${index} f=1 1`),
  );
  return server;
}

describe('on default settings', () => {
  const processes = new Processes();
  let server: TidemarkProcess;
  beforeAll(async () => {
    server = await load(await processes.startServe());
  });
  afterAll(() => processes.dispose());

  test.each([
    [
      '1 ns windows over a year',
      'SELECT count(f) FROM long WHERE time >= 0 AND time < 365d GROUP BY time(1ns)',
      /max-select-memory/,
    ],
    ['10,000 nested brackets', `SELECT ${'('.repeat(10_000)}f${')'.repeat(10_000)} FROM long`, /depth limit exceeded/],
    [
      '10,000 nested subqueries',
      `${'SELECT f FROM ('.repeat(10_000)}SELECT f FROM long${')'.repeat(10_000)}`,
      /depth limit exceeded/,
    ],
    ['a long regular expression', `SELECT f FROM wide WHERE host =~ /${'(a|b)*c?'.repeat(500_000)}/`, /limit exceeded/],
    [
      'a regular expression that expands',
      `SELECT f FROM wide WHERE host =~ /${'[a-z]{1000}'.repeat(2000)}/`,
      /limit exceeded/,
    ],
  ])('%s is refused by name, while writes and pings go on', async (_, text, name) => {
    const [error, ping] = await Promise.all([
      errorOf(server, text),
      server.client.request('/ping'),
      server.client.write('db', 'meanwhile f=1'),
    ]);
    expect([error?.slice(0, 500), ping.status]).toEqual([expect.stringMatching(name), 204]);
  });

  test('writes and pings go on while a long reply streams at full speed', async () => {
    const response = await fetch(
      `${server.url}/query?${new URLSearchParams({ db: 'db', q: LONG_QUERY.replace('1d', '4w') })}`,
    );
    const leave = new AbortController();
    const reading = response.body?.pipeTo(new WritableStream(), leave).catch(() => {});
    for (let round = 0; round < 5; round++) await server.client.write('db', 'meanwhile f=1');
    expect(await statistic(server, 'queryExecutor')).toMatchObject({ queriesActive: 1 });
    leave.abort();
    await reading;
    await eventually(async () => (await statistic(server, 'queryExecutor')).queriesActive === 0);
  });
});

describe('with limits', () => {
  const processes = new Processes();
  let server: TidemarkProcess;
  beforeAll(async () => {
    const env = {
      TIDEMARK_CLUSTER_MAX_SELECT_POINT: String(POINTS / 5),
      TIDEMARK_CLUSTER_MAX_SELECT_SERIES: '45',
      TIDEMARK_CLUSTER_MAX_SELECT_BUCKETS: '100000',
      TIDEMARK_CLUSTER_MAX_CONCURRENT_QUERIES: '1',
    };
    server = await load(await processes.startServe({ env }));
    await server.client.write(
      'db',
      lines(50, (index) => `wider,host=h${index} f=1 1`),
    );
    await server.stop();
    await server.restart();
  });
  afterAll(() => processes.dispose());

  test.each([
    ['SELECT median(f) FROM long', /^max-select-point limit exceeded: \(\d+\/10000\)$/],
    ['SELECT f FROM wider', /^max-select-series limit exceeded: \(\d+\/45\)$/],
    [
      'SELECT max(f) FROM long WHERE time >= 0 AND time < 2d GROUP BY time(1s)',
      /^max-select-buckets limit exceeded: \(172800\/100000\)$/,
    ],
  ])('%s is refused', async (text, error) => {
    expect(await errorOf(server, text)).toMatch(error);
  });

  test.each([
    ['SELECT first(f) FROM long', [0]],
    ['SELECT last(f) FROM long', [POINTS - 1]],
    ['SELECT f FROM long ORDER BY time DESC LIMIT 2', [POINTS - 1, POINTS - 2]],
  ])('%s reads far fewer points than the series has', async (text, values) => {
    expect((await server.client.rows(text, 'db')).map(([, value]) => value)).toEqual(values);
  });

  test("a query beyond max-concurrent-queries is refused until another's client leaves", async () => {
    const request = await stall(server, LONG_QUERY);
    expect(await errorOf(server, 'SELECT last(f) FROM long')).toMatch(/^max-concurrent-queries limit exceeded/);
    request.destroy();
    await eventually(async () => (await errorOf(server, 'SELECT last(f) FROM long')) === undefined);
  });
});

test('query-timeout ends a query, even one whose client has stopped reading', async () => {
  const server = await load(await testProcesses().startServe({ env: { TIDEMARK_CLUSTER_QUERY_TIMEOUT: '200ms' } }));
  expect(await errorOf(server, LONG_QUERY.replace('1d', '4w'))).toMatch(/^query-timeout limit exceeded/);
  await stall(server, LONG_QUERY);
  await eventually(async () => (await statistic(server, 'queryExecutor')).queriesActive === 0, 10_000);
});
