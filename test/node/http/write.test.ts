import { once } from 'node:events';
import { text as readText } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import {
  PartialWriteError,
  WriteFailedError,
  WriteOverloadedError,
  WriteTimeoutError,
} from '../../../node/replication/write-errors.ts';
import { MetadataUnavailableError } from '../../../shared/metadata/errors.ts';
import { eventually } from '../../support/wait.ts';
import { gate, startApi } from './support.ts';

const PATH = '/write?db=db';
const GZIP = { 'Content-Encoding': 'gzip' };

test.each([
  [PATH, { policy: '', consistency: 'one', precision: 'ns' }],
  [`${PATH}&rp=r&consistency=QUORUM&precision=n`, { policy: 'r', consistency: 'quorum', precision: 'ns' }],
  ['/api/v2/write?bucket=db&org=any&precision=us', { policy: '', precision: 'u' }],
  ['/api/v2/write?bucket=db/r/s', { policy: 'r/s' }],
])('%s is passed on', async (path, expected) => {
  const api = await startApi();
  expect(await api.text({ path, body: 'm f=1' })).toEqual([204, '']);
  expect(api.writes).toMatchObject([{ database: 'db', body: Buffer.from('m f=1'), ...expected }]);
});

test.each([
  ['/write', 400, 'database is required'],
  ['/write?db=../x', 404, 'database not found: "../x"'],
  [`${PATH}&precision=us`, 400, 'invalid precision "us" (use n, u, ms, s, m or h)'],
  [`${PATH}&consistency=two`, 400, 'invalid consistency level'],
  ['/api/v2/write?bucket=db&precision=h', 400, 'invalid precision "h" (use ns, us, ms or s)'],
  ['/api/v2/write', 404, 'bucket name "" is missing a slash; not in "database/retention-policy" format'],
  ['/api/v2/write?bucket=/x', 404, 'bucket name "/x" is in db/rp form but has an empty database'],
])('%s is refused', async (path, status, error) => {
  const api = await startApi();
  expect(await api.text({ path, body: 'm f=1' })).toEqual([status, JSON.stringify({ error })]);
  expect(api.writes).toEqual([]);
});

test.each([
  [new WriteFailedError('node 2 is down'), 500],
  [new WriteTimeoutError(), 500],
  [new WriteOverloadedError('disk is full'), 503],
  [new MetadataUnavailableError('no coordinator'), 503],
  [new TypeError('a bug'), 500],
  [new PartialWriteError('field type conflict', 1), 400],
])('%s is a %i', async (error, status) => {
  const api = await startApi();
  api.onWrite = () => Promise.reject(error);
  expect(await api.text({ path: PATH, body: 'm f=1' })).toEqual([status, JSON.stringify({ error: error.message })]);
  expect(api.counters.recoveredPanics).toBe(error instanceof TypeError ? 1 : 0);
});

test('points and bytes are counted, also when the write fails', async () => {
  const api = await startApi();
  api.onWrite = (counts) => {
    Object.assign(counts, { stored: 3, dropped: 2, failed: 1 });
    throw new WriteTimeoutError();
  };
  await api.call({ path: PATH, headers: GZIP, body: gzipSync('x'.repeat(100)) });
  expect(api.counters).toMatchObject({ pointsWrittenOK: 3, pointsWrittenDropped: 2, pointsWrittenFail: 1 });
  expect(api.counters).toMatchObject({ writeReq: 1, writeReqActive: 0, writeReqBytes: 100, serverError: 1 });
});

describe('gzip', () => {
  const zipped = gzipSync('m f=1\n');

  test('may have several members', async () => {
    const api = await startApi();
    await api.call({ path: PATH, headers: GZIP, body: Buffer.concat([zipped, zipped]) });
    expect(String(api.writes[0].body)).toBe('m f=1\nm f=1\n');
  });

  test.each([
    ['EOF', Buffer.alloc(0)],
    ['unexpected EOF', zipped.subarray(0, -3)],
    ['gzip: invalid header', Buffer.from('m f=1 1700000000')],
    ['gzip: invalid header', Buffer.concat([zipped, Buffer.from('m f=2 1700000000')])],
    ['gzip: invalid checksum', zipped.with(-6, 0)],
  ])('that is damaged stores nothing: %s', async (error, body) => {
    const api = await startApi();
    expect(await api.text({ path: PATH, headers: GZIP, body })).toEqual([400, JSON.stringify({ error })]);
    expect(api.writes).toEqual([]);
  });
});

describe('max-body-size', () => {
  const settings = { 'max-body-size': 1000 };
  const refusal = /^{"error":"Request Entity Too Large: max-body-size limit exceeded: \(\d+\/1000\)"}/;

  test.each([
    ['declared', {}, (size: number) => Buffer.alloc(size)],
    ['undeclared', { 'Transfer-Encoding': 'chunked' }, (size: number) => Buffer.alloc(size)],
    ['gunzipped', GZIP, (size: number) => gzipSync(Buffer.alloc(size))],
  ])('bounds the %s size', async (_, headers, bodyOf) => {
    const api = await startApi(settings);
    expect((await api.call({ path: PATH, headers, body: bodyOf(1000) })).status).toBe(204);
    for (const size of [1001, 900_000]) {
      expect(await api.text({ path: PATH, headers, body: bodyOf(size) })).toEqual([
        413,
        expect.stringMatching(refusal),
      ]);
    }
    expect(api.writes).toHaveLength(1);
  });

  test('bounds a gzipped body that expands to nothing', async () => {
    const api = await startApi(settings);
    const body = Buffer.concat(Array(100).fill(gzipSync('')));
    expect((await api.call({ path: PATH, headers: { ...GZIP, 'Transfer-Encoding': 'chunked' }, body })).status).toBe(
      413,
    );
  });

  test('refuses before the body has ended, and lets the client finish sending', async () => {
    const api = await startApi(settings);
    const { request, response } = api.open(PATH);
    request.write(Buffer.alloc(2000));
    expect((await response).statusCode).toBe(413);
    await once(request.end(Buffer.alloc(20_000_000)), 'finish');
    expect(await readText(await response)).toMatch(refusal);
  });

  test('invites only a body that fits', async () => {
    const api = await startApi(settings);
    const invited: number[] = [];
    const send = async (size: number): Promise<number | undefined> => {
      const { request, response } = api.open(PATH, { Expect: '100-continue', 'Content-Length': size });
      request.on('continue', () => request.end(Buffer.alloc(size), () => invited.push(size)));
      return (await response).statusCode;
    };
    expect([await send(1001), await send(1000)]).toEqual([413, 204]);
    expect(invited).toEqual([1000]);
  });
});

test.each([{}, GZIP])('a body that is cut off stores nothing and frees its memory, with %o', async (headers) => {
  const api = await startApi({ 'max-buffered-body-size': 1, 'enqueued-write-timeout': 5000 });
  const { request } = api.open(PATH, headers);
  request.write(headers === GZIP ? gzipSync('m f=12') : 'm f=12');
  await eventually(() => api.counters.writeReqActive === 1);
  request.destroy();
  await eventually(() => api.counters.writeReqActive === 0);
  expect((await api.call({ path: PATH, body: 'm f=2' })).status).toBe(204);
  expect(api.writes.map(({ body }) => String(body))).toEqual(['m f=2']);
});

describe('over max-buffered-body-size', () => {
  const body = Buffer.alloc(300_000);

  test('bodies wait, and all are written in the end', async () => {
    const api = await startApi({ 'max-buffered-body-size': 100_000 });
    let running = 0;
    let mostRunning = 0;
    api.onWrite = async () => {
      mostRunning = Math.max(mostRunning, ++running);
      await api.host.clock.sleep(10);
      running--;
    };
    const requests = [{ body }, { body: gzipSync(body), headers: GZIP }].flatMap((each) => Array(4).fill(each));
    const replies = await Promise.all(requests.map((request) => api.call({ path: PATH, ...request })));
    expect(replies.map(({ status }) => status)).toEqual(Array(8).fill(204));
    expect(api.writes.map((write) => write.body.length)).toEqual(Array(8).fill(body.length));
    expect(mostRunning).toBe(1);
  });

  test('a client that has gone quiet in mid-body holds nobody up', async () => {
    const api = await startApi({ 'max-buffered-body-size': 100_000, 'enqueued-write-timeout': 5000 });
    api.open(PATH).request.write('m f=');
    await eventually(() => api.counters.writeReqActive === 1);
    expect((await api.call({ path: PATH, body })).status).toBe(204);
  });

  test('a body that waits too long gets a 503', async () => {
    const api = await startApi({ 'max-buffered-body-size': 100_000, 'enqueued-write-timeout': 20 });
    const [opened, open] = gate();
    api.onWrite = () => opened;
    const first = api.call({ path: PATH, body });
    await eventually(() => api.writes.length === 1);
    expect(await api.text({ path: PATH, body })).toEqual([503, 'request throttled, exceeds timeout']);
    open();
    expect((await first).status).toBe(204);
  });
});

test('writes beyond max-concurrent-write-limit wait, up to max-enqueued-write-limit', async () => {
  const api = await startApi({ 'max-concurrent-write-limit': 1, 'max-enqueued-write-limit': 1 });
  const [opened, open] = gate();
  api.onWrite = () => opened;
  const admitted = [api.call({ path: PATH, body: 'a' }), api.call({ path: PATH, body: 'b' })];
  await eventually(() => api.counters.writeReqActive === 2 && api.writes.length === 1);
  expect(await api.text({ path: PATH, body: 'c' })).toEqual([503, 'request throttled, queue full']);
  open();
  expect((await Promise.all(admitted)).map(({ status }) => status)).toEqual([204, 204]);
  expect((await api.call({ path: PATH, body: 'd' })).status).toBe(204);
});
