import { readdirSync } from 'node:fs';
import { text as readText } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { decode, decodeMulti } from '@msgpack/msgpack';
import { describe, expect, test } from 'vitest';
import { ParseError } from '../../../node/influxql/errors.ts';
import type { QueryEvent } from '../../../node/query/result.ts';
import { queryCall } from '../../compat/harness/client.ts';
import { eventually } from '../../support/wait.ts';
import { countingSeries, gate, startApi, statement } from './support.ts';

const MSGPACK = { Accept: 'application/x-msgpack' };
/** Several times what the server holds before it sends. */
const MANY = 200_000;

const counted = (from: number, to: number): number[][] =>
  Array.from({ length: to - from }, (_, index) => [from + index]);

describe('parameters', () => {
  test('come from the URL, and a GET is read-only', async () => {
    const api = await startApi();
    await api.call({ path: '/query?q=+SHOW+x+&db=d%C3%A9&rp=r&params=%7B%7D' });
    expect(api.queries).toMatchObject([{ text: 'SHOW x', database: 'dé', policy: 'r', params: '{}', readOnly: true }]);
  });

  test('in a form override the URL, gzipped or not', async () => {
    const api = await startApi();
    const headers = { 'Content-Type': 'application/x-www-form-urlencoded; charset=UTF-8' };
    await api.call({ path: '/query?q=url&db=d', headers, body: 'q=form' });
    await api.call({ path: '/query', headers: { ...headers, 'Content-Encoding': 'gzip' }, body: gzipSync('q=zipped') });
    expect(api.queries).toMatchObject([{ text: 'form', database: 'd', readOnly: false }, { text: 'zipped' }]);
  });

  test('may be a multipart form with the query as a file', async () => {
    const api = await startApi();
    const body = new FormData();
    body.set('db', 'd');
    body.set('q', new Blob(['SHOW a;\nSHOW b']), 'queries.txt');
    await fetch(`${api.url}/query`, { method: 'POST', body });
    expect(api.queries).toMatchObject([{ text: 'SHOW a;\nSHOW b', database: 'd' }]);
    const headers = { 'Content-Type': 'multipart/form-data; boundary=x' };
    expect(await api.text({ path: '/query', headers, body: 'q' })).toEqual([
      400,
      '{"error":"malformed multipart form"}',
    ]);
  });

  test('may be a multipart form that is large enough for a pooled buffer', async () => {
    const api = await startApi();
    const text = 'SHOW a;\n'.repeat(40_000).trim();
    const body = new FormData();
    body.set('q', new Blob([text]), 'queries.txt');
    expect((await fetch(`${api.url}/query`, { method: 'POST', body })).status).toBe(200);
    expect(api.queries).toMatchObject([{ text }]);
  });

  test('time_format=rfc3339 overrides epoch', async () => {
    const api = await startApi();
    api.onQuery = () =>
      statement(0, [
        { kind: 'series', header: { columns: ['time'] } },
        { kind: 'rows', count: 1, columns: [{ kind: 'time', values: BigInt64Array.of(2_000_000_000n) }] },
      ]);
    const ask = (format: string): Promise<[number, string]> =>
      api.text(queryCall('q', { epoch: 's', time_format: format }));
    expect((await ask('epoch'))[1]).toContain('[[2]]');
    expect((await ask('rfc3339'))[1]).toContain('[["1970-01-01T00:00:02Z"]]');
    expect(await ask('x')).toEqual([400, '{"error":"Time format must be one of the following: rfc3339,epoch"}']);
  });

  test.each([
    ['text/html, text/csv;q=0.5', 'text/csv'],
    ['application/csv', 'application/csv'],
    ['*/*, application/x-msgpack', 'application/x-msgpack'],
    ['application/json;q=0.1, text/*', 'text/csv'],
    ['text/csv;q=0, image/png', 'application/json'],
  ])('Accept: %s gives %s', async (accept, type) => {
    const api = await startApi();
    expect((await api.call(queryCall('q', {}, { Accept: accept }))).headers['content-type']).toBe(type);
  });
});

test("a parse error is a 400, and its text cannot break out of the reply's header", async () => {
  const api = await startApi();
  api.onQuery = () => {
    throw new ParseError(`found é\r\nSet-Cookie: a\0${'x'.repeat(5000)}`);
  };
  const { status, headers, body } = await api.call(queryCall('q'));
  expect(status).toBe(400);
  expect(JSON.parse(String(body)).error).toContain('found é\r\nSet-Cookie: a\0');
  expect(Buffer.from(String(headers['x-influxdb-error']), 'latin1').toString()).toMatch(
    /^found é {2}Set-Cookie: a x{1000}$/,
  );
});

describe('a large reply', () => {
  const large = function* (): Iterable<QueryEvent> {
    yield* statement(0, [...countingSeries('a', MANY), ...countingSeries('b', 2)]);
    yield* statement(1, []);
  };
  const series = [
    { name: 'a', columns: ['n'], values: counted(0, MANY) },
    { name: 'b', columns: ['n'], values: counted(0, 2) },
  ];

  test('is one JSON document, gzipped or not', async () => {
    const api = await startApi();
    api.onQuery = large;
    const plain = await api.call(queryCall('q'));
    const zipped = await api.call(queryCall('q', {}, { 'Accept-Encoding': 'gzip' }));
    expect(String(plain.body)).toBe(
      `${JSON.stringify({ results: [{ statement_id: 0, series }, { statement_id: 1 }] })}\n`,
    );
    expect(gunzipSync(zipped.body).equals(plain.body)).toBe(true);
    expect(api.counters.queryRespBytes).toBe(2 * plain.body.length);
  });

  test('is one MessagePack document, and leaves no file behind', async () => {
    const api = await startApi();
    api.onQuery = large;
    const results = [
      { statement_id: 0, series },
      { statement_id: 1, series: [] },
    ];
    expect(JSON.stringify(decode((await api.call(queryCall('q', {}, MSGPACK))).body))).toBe(
      JSON.stringify({ results }),
    );
    expect(readdirSync(api.spoolDirectory)).toEqual([]);
  });

  test.each([7000, 90_000])('is whole in MessagePack chunks of %i rows', async (size) => {
    const api = await startApi();
    api.onQuery = () => statement(0, countingSeries('a', MANY));
    const { body } = await api.call(queryCall('q', { chunked: 'true', chunk_size: String(size) }, MSGPACK));
    const chunks = [...decodeMulti(body)] as { results: { series: { values: number[][] }[] }[] }[];
    expect(chunks).toHaveLength(Math.ceil(MANY / size));
    expect(chunks.flatMap((chunk) => chunk.results[0].series[0].values).join()).toBe(counted(0, MANY).join());
  });

  test('in MessagePack is refused by name when it outgrows the spool, which is then free again', async () => {
    const api = await startApi({ 'max-spooled-reply-size': 600_000 });
    api.onQuery = ({ text }) => statement(0, countingSeries('a', Number(text)));
    const refused = await api.call(queryCall(String(MANY), {}, MSGPACK));
    expect(refused.status).toBe(507);
    expect(decode(refused.body)).toEqual({ error: expect.stringMatching(/^max-spooled-reply-size .*\/600000\)/) });
    expect((await api.call(queryCall('100000', {}, MSGPACK))).status).toBe(200);
  });
});

describe('a statement that fails', () => {
  test.each([
    ['application/json', '{"results":[{"statement_id":0},{"statement_id":1,"error":"broken"}]}\n'],
    ['text/csv', ''],
  ])('early leaves no rows in %s', async (type, expected) => {
    const api = await startApi();
    api.onQuery = () => [...statement(0, []), ...statement(1, countingSeries('a', 5), 'broken')];
    expect(String((await api.call(queryCall('q', {}, { Accept: type }))).body)).toBe(expected);
  });

  test('late ends a well-formed reply with the error', async () => {
    const api = await startApi();
    api.onQuery = () => statement(0, countingSeries('a', MANY), 'broken');
    const ask = async (type: string): Promise<Buffer> => (await api.call(queryCall('q', {}, { Accept: type }))).body;
    const expected = { results: [{ statement_id: 0, series: [{ name: 'a', partial: true }], error: 'broken' }] };
    expect(JSON.parse(String(await ask('application/json')))).toMatchObject(expected);
    expect(decode(await ask('application/x-msgpack'))).toMatchObject(expected);
    expect(String((await ask('text/csv')).subarray(-24))).toBe(`a,,${MANY - 1}\n\nerror\nbroken\n`);
  });

  test('in a chunked reply has a chunk of its own', async () => {
    const api = await startApi();
    api.onQuery = () => statement(0, countingSeries('a', 1), 'broken');
    expect((await api.text(queryCall('q', { chunked: 'true' })))[1].split('\n')).toEqual([
      '{"results":[{"statement_id":0,"series":[{"name":"a","columns":["n"],"values":[[0]],"partial":true}],"partial":true}]}',
      '{"results":[{"statement_id":0,"error":"broken"}]}',
    ]);
  });
});

test('max-row-limit cuts a reply short and says so, unless it is chunked', async () => {
  const api = await startApi({ 'max-row-limit': 3 });
  api.onQuery = () => [...statement(0, [...countingSeries('a', 2), ...countingSeries('b', 2)]), ...statement(1, [])];
  const series = [
    { name: 'a', columns: ['n'], values: [[0], [1]] },
    { name: 'b', columns: ['n'], values: [[0]], partial: true },
  ];
  expect(JSON.parse((await api.text(queryCall('q')))[1])).toEqual({ results: [{ statement_id: 0, series }] });
  expect((await api.text(queryCall('q', { chunked: 'true' })))[1].split('\n')).toHaveLength(3);
});

test.each([{}, { 'Accept-Encoding': 'gzip' }])(
  'a query advances only as the client reads, and ends when it leaves, with %o',
  async (headers) => {
    const api = await startApi();
    let chunks = 0;
    let isClosed = false;
    api.onQuery = function* () {
      try {
        yield { kind: 'begin', statementId: 0 };
        yield { kind: 'series', header: { columns: ['n'] } };
        const values = Float64Array.from({ length: 20_000 }, () => api.host.random.fraction());
        for (; ; chunks++) yield { kind: 'rows', count: values.length, columns: [{ kind: 'float', values }] };
      } finally {
        isClosed = true;
      }
    };
    const { request, response } = api.open('/query?q=q', headers);
    request.end();
    await response;
    await eventually(async () => {
      const before = chunks;
      for (let ping = 0; ping < 50; ping++) await api.call({ path: '/ping' });
      return chunks === before;
    });
    expect(isClosed).toBe(false);
    request.destroy();
    await eventually(() => isClosed && api.counters.reqActive === 0);
    expect(api.queries[0].signal.aborted).toBe(true);
    expect(api.counters.recoveredPanics).toBe(0);
  },
);

test('a query that has sent nothing yet is aborted when its client leaves', async () => {
  const api = await startApi();
  api.onQuery = async function* ({ signal }) {
    await api.host.clock.sleep(60_000, signal).catch(() => {});
    yield* statement(0, [], 'query interrupted');
  };
  const { request } = api.open('/query?q=q');
  request.end();
  await eventually(() => api.queries.length === 1);
  request.destroy();
  await eventually(() => api.queries[0].signal.aborted && api.counters.reqActive === 0);
});

test('a chunked reply does not hold a finished statement back behind a slow one', async () => {
  const api = await startApi();
  const [opened, open] = gate();
  api.onQuery = async function* () {
    yield* statement(0, []);
    yield { kind: 'begin', statementId: 1 };
    await opened;
    yield { kind: 'end' };
  };
  const { request, response } = api.open('/query?q=q&chunked=true');
  request.end();
  const started = await response;
  open();
  expect(await readText(started)).toBe('{"results":[{"statement_id":0}]}\n{"results":[{"statement_id":1}]}\n');
});

test('async=true answers at once and runs the query to its end', async () => {
  const api = await startApi();
  const [opened, open] = gate();
  api.onQuery = async function* () {
    await opened;
    yield* statement(0, [], 'broken');
  };
  expect((await api.call(queryCall('q', { async: 'true' }))).status).toBe(204);
  open();
  await eventually(() => api.host.logged.some(({ error }) => error === 'broken'));
});
