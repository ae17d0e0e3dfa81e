import { describe, expect, test } from 'vitest';
import { startApi, type TestApi } from './support.ts';

const BUCKETS = '/api/v2/buckets';

async function send(api: TestApi, method: string, path: string, body?: object): Promise<[number, unknown]> {
  const [status, text] = await api.text({ method, path, body: body && JSON.stringify(body) });
  return [status, text && JSON.parse(text)];
}

describe('/api/v2/delete', () => {
  const range = { start: '1970-01-01T00:00:01Z', stop: '1970-01-01T01:00:02.5+01:00' };

  test('passes on the policy, the range and the predicate', async () => {
    const api = await startApi();
    const body = { ...range, predicate: 'host="a"' };
    expect(await send(api, 'POST', '/api/v2/delete?bucket=db/autogen', body)).toEqual([200, '']);
    expect(api.deletes).toEqual([
      { database: 'db', policy: 'autogen', range: { start: 10n ** 9n, end: 25n * 10n ** 8n }, predicate: 'host="a"' },
    ]);
  });

  test.each([
    ['x', range, 404, 'database not found: "x"'],
    ['db/x', range, 404, 'retention policy not found in "db": "x"'],
    ['db', { stop: range.stop }, 400, 'start field in RFC3339Nano format required'],
    ['db', { start: range.start }, 400, 'stop field in RFC3339Nano format required'],
    ['db', { ...range, stop: 'now' }, 400, 'invalid format for stop field "now"'],
    ['db', { ...range, predicate: 1 }, 400, 'cannot parse request body: predicate'],
    ['db', { ...range, predicat: 'host="a"' }, 400, 'cannot parse request body: Unrecognized key: "predicat"'],
  ])('on %s refuses %o', async (bucket, body, status, reason) => {
    const api = await startApi();
    const error = expect.stringContaining(`delete - ${reason}`);
    expect(await send(api, 'POST', `/api/v2/delete?bucket=${bucket}`, body)).toEqual([status, { error }]);
    expect(api.deletes).toEqual([]);
  });
});

describe('/api/v2/buckets', () => {
  test('creates, shows, changes and drops a policy', async () => {
    const api = await startApi();
    const bucket = (everySeconds: number, shardGroupDurationSeconds: number): unknown =>
      expect.objectContaining({
        id: 'new/week',
        name: 'new/week',
        rp: 'week',
        retentionRules: [{ type: 'expire', everySeconds, shardGroupDurationSeconds }],
      });
    const body = { name: 'new/week', retentionRules: [{ type: 'expire', everySeconds: 604_800 }] };
    expect(await send(api, 'POST', BUCKETS, body)).toEqual([201, bucket(604_800, 86_400)]);
    expect(await send(api, 'GET', `${BUCKETS}/new%2Fweek`)).toEqual([200, bucket(604_800, 86_400)]);
    const change = { retentionRules: [{ everySeconds: 7200, shardGroupDurationSeconds: 3600 }] };
    expect(await send(api, 'PATCH', `${BUCKETS}/new/week`, change)).toEqual([200, bucket(7200, 3600)]);
    expect(await send(api, 'DELETE', `${BUCKETS}/new/week`)).toEqual([200, '']);
    expect(await send(api, 'GET', `${BUCKETS}/new/week`)).toEqual([404, { error: 'bucket not found: "new/week"' }]);
  });

  test.each([
    ['', ['db/autogen', 'db/a', 'db/b']],
    ['limit=1&offset=1', ['db/a']],
    ['after=db/autogen', ['db/a', 'db/b']],
    ['after=db/x', []],
    ['name=db/b', ['db/b']],
  ])('lists ?%s', async (query, ids) => {
    const api = await startApi();
    for (const name of ['db/a', 'db/b']) await send(api, 'POST', BUCKETS, { name });
    expect(await send(api, 'GET', `${BUCKETS}?${query}`)).toMatchObject([200, { buckets: ids.map((id) => ({ id })) }]);
  });

  test.each([
    ['POST', '', { name: 'x' }, 400, 'buckets - illegal bucket name: "x"'],
    ['POST', '', { name: 'db/r', retentionRules: [{ everySeconds: 1 }] }, 400, 'buckets - retention policy duration'],
    ['POST', '', { name: 'db/r', retentionRules: [{ everySeconds: -1 }] }, 400, 'cannot parse request body'],
    ['GET', '?limit=x', undefined, 400, 'limit must be a whole number'],
    ['DELETE', '/db/x', undefined, 404, 'delete bucket - not found: "db/x"'],
    ['GET', '/db/autogen/labels', undefined, 405, 'bucket labels not supported in this version'],
    ['POST', '/db%2Fautogen/members', {}, 405, 'bucket members not supported in this version'],
    ['DELETE', '/db/autogen/owners/1', undefined, 405, 'bucket owners not supported in this version'],
  ])('refuses %s %s %o', async (method, path, body, status, reason) => {
    const api = await startApi();
    expect(await send(api, method, BUCKETS + path, body)).toEqual([status, { error: expect.stringContaining(reason) }]);
  });
});
