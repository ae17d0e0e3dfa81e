import { expect, it } from 'vitest';
import { startApi, type TestApi } from '../support.ts';

const READS = [
  'SELECT * FROM m',
  'SELECT mean(v) FROM (SELECT v FROM m); SHOW DATABASES;',
  'EXPLAIN ANALYZE SELECT v FROM m',
  `SELECT "into" FROM "DROP DATABASE db" WHERE t = '; DELETE FROM m' -- ; DROP DATABASE db`,
  'SHOW TAG VALUES WITH KEY = t; SHOW SERIES CARDINALITY; SHOW STATS; SHOW USERS; SHOW QUERIES; SHOW SHARDS',
];

const CHANGES = [
  'SELECT v INTO copy FROM m',
  'select v/**/iNtO/**/copy from m',
  'SELECT v FROM m, (SELECT v FROM (SELECT v INTO copy FROM m))',
  'EXPLAIN ANALYZE SELECT v INTO copy FROM m',
  'SELECT v FROM m; DROP DATABASE db',
  'SELECT v FROM m -- harmless\r;DELETE FROM m',
  "SELECT v FROM m WHERE t =~ /'/; DROP MEASUREMENT m --'",
  'CREATE DATABASE other',
  'CREATE RETENTION POLICY p ON db DURATION 1d REPLICATION 1',
  'ALTER RETENTION POLICY p ON db DURATION 1h',
  'DROP RETENTION POLICY p ON db',
  'DROP SERIES FROM m',
  'DROP SHARD 1',
  'DROP USER u',
  'GRANT ALL TO u',
  'GRANT READ ON db TO u',
  'REVOKE ALL PRIVILEGES FROM u',
  'REVOKE READ ON db FROM u',
  'CREATE CONTINUOUS QUERY c ON db BEGIN SELECT mean(v) INTO copy FROM m GROUP BY time(1m) END',
  'DROP CONTINUOUS QUERY c ON db',
  "CREATE SUBSCRIPTION s ON db.p DESTINATIONS ALL 'udp://127.0.0.1:9'",
  'DROP SUBSCRIPTION s ON db.p',
  'KILL QUERY 1',
];

function post(api: TestApi, form: Record<string, string>, search = ''): Promise<Response> {
  return fetch(`${api.url}/query/read-only${search}`, { method: 'POST', body: new URLSearchParams(form) });
}

it('runs queries that only read', async () => {
  const api = await startApi();
  for (const q of READS) expect((await post(api, { q })).status, q).toBe(200);
  expect(api.queries.map(({ text }) => text)).toEqual(READS);
});

it('runs no part of a query that would change something, however it is sent', async () => {
  const api = await startApi();
  for (const q of CHANGES) {
    expect((await post(api, { q })).status, q).toBe(403);
    expect((await fetch(`${api.url}/query/read-only?${new URLSearchParams({ q, async: 'true' })}`)).status, q).toBe(
      403,
    );
  }
  expect((await post(api, { q: 'DROP DATABASE db' }, '?q=SHOW+DATABASES')).status).toBe(403);
  expect((await post(api, { q: 'DELETE WHERE t = $t', params: '{"t":"a"}' })).status).toBe(403);
  expect(api.queries).toEqual([]);
});

it('lists the changes, without their passwords', async () => {
  const q = "SHOW USERS; create user u with password 'secret'; set password for u = 'secret'";
  expect(await (await post(await startApi(), { q })).json()).toEqual({
    error: 'nothing was run, because this statement makes a change: CREATE USER u WITH PASSWORD [REDACTED]',
    changes: ['CREATE USER u WITH PASSWORD [REDACTED]', 'SET PASSWORD FOR u = [REDACTED]'],
  });
});

it('refuses a query that does not parse, as /query does', async () => {
  const response = await post(await startApi(), { q: 'SELECT' });
  expect([response.status, await response.text()]).toEqual([400, expect.stringContaining('error parsing query')]);
});
