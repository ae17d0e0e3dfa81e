import { describe, expect, test } from 'vitest';
import { ensureAdmin } from '../../../node/auth/first-admin.ts';
import { passwordMatches } from '../../../shared/auth/passwords.ts';
import { queryCall } from '../../compat/harness/client.ts';
import { cheapHash } from '../../support/logins.ts';
import { startMetadataCluster } from '../../support/metadata-cluster.ts';
import { startNodes } from '../query/select/support.ts';
import { GuardedNode, startGuarded } from './support.ts';

const WRITE = { path: '/write?db=db', body: 'm v=2' };

test('a query with one forbidden statement runs none', async () => {
  const [server] = await startGuarded();
  expect(await server.query('owner', 'DELETE FROM m; SHOW USERS')).toEqual([
    403,
    `{"error":"error authorizing query: owner not authorized to execute statement 'SHOW USERS', requires admin privilege"}`,
  ]);
  expect(await server.node.rows('SELECT v FROM m')).toEqual([[0, 1]]);
});

test('a name that is bound as a parameter needs its grant too', async () => {
  const [server] = await startGuarded();
  const request = queryCall('SELECT v FROM $d.autogen.m', { db: 'db', params: '{"d":{"identifier":"other"}}' });
  expect(String((await server.call('reader', request)).body)).toContain('requires READ on other');
});

test("a continuous query is stored with the very databases that its maker's grants were checked on", async () => {
  const [server] = await startGuarded();
  const text = 'CREATE CONTINUOUS QUERY q ON other BEGIN SELECT max(v) INTO copy FROM m GROUP BY time(1h) END';
  expect((await server.query('stranger', text))[1]).toContain('requires READ on db');
  expect((await server.call('stranger', queryCall(text))).status).toBe(200);
  await server.node.query('GRANT READ ON other TO owner');
  await server.query('owner', text.replace(' q ', ' r '));
  expect((await server.node.rows('SHOW CONTINUOUS QUERIES')).map(([, query]) => query)).toEqual([
    expect.stringContaining('INTO other.autogen.copy FROM other.autogen.m'),
    expect.stringContaining('INTO db.autogen.copy FROM db.autogen.m'),
  ]);
});

test('listings leave out what the user may not see', async () => {
  const [server] = await startGuarded();
  const seriesOf = async (name: string, text: string): Promise<{ name: string; values: string[][] }[]> =>
    JSON.parse((await server.query(name, text))[1]).results[0].series;
  expect((await seriesOf('writer', 'SHOW DATABASES'))[0].values).toEqual([['db']]);
  expect((await seriesOf('copier', 'SHOW DATABASES'))[0].values).toEqual([['db'], ['other']]);
  expect((await seriesOf('copier', 'SHOW CONTINUOUS QUERIES')).map(({ name }) => name)).toEqual(['db']);
  expect((await seriesOf('copier', 'SHOW MEASUREMENTS ON *.*'))[0].values.map((row) => row[1])).toEqual(['db', 'db']);
  const { buckets } = JSON.parse(String((await server.call('copier', { path: '/api/v2/buckets' })).body));
  expect(buckets).toMatchObject([{ name: 'db/autogen' }]);
});

test("SHOW QUERIES gives an admin everyone's queries, without passwords, and a user only their own", async () => {
  const [first, second] = await startGuarded(2);
  const running = first.node.events("SHOW USERS; SET PASSWORD FOR reader = 'hidden'")[Symbol.asyncIterator]();
  await running.next();
  const textsFor = async (name: string): Promise<string[]> =>
    JSON.parse((await second.query(name, 'SHOW QUERIES'))[1]).results[0].series[0].values.map(
      (row: string[]) => row[1],
    );
  expect(await textsFor('reader')).toEqual(['SHOW QUERIES']);
  expect(await textsFor('admin')).toEqual(['SHOW USERS;\nSET PASSWORD FOR reader = [REDACTED]', 'SHOW QUERIES']);
  await running.return?.();
});

test('a revoke, a new password and a dropped user take effect on every node before the statement returns', async () => {
  const servers = await startGuarded(3);
  const statuses = (password: string): Promise<number[]> =>
    Promise.all(servers.map(async (server) => (await server.call('writer', WRITE, password)).status));
  expect(await statuses('writer')).toEqual([204, 204, 204]);
  await servers[0].query('admin', 'REVOKE WRITE ON db FROM writer');
  expect(await statuses('writer')).toEqual([403, 403, 403]);
  await servers[1].query('admin', 'GRANT WRITE ON db TO writer');
  expect(await statuses('new')).toEqual([401, 401, 401]);
  await servers[2].node.service.metadata.propose({
    kind: 'setPassword',
    name: 'writer',
    passwordHash: cheapHash('new'),
  });
  expect(await statuses('writer')).toEqual([401, 401, 401]);
  expect(await statuses('new')).toEqual([204, 204, 204]);
  await servers[0].query('admin', 'DROP USER writer');
  expect(await statuses('new')).toEqual([401, 401, 401]);
  expect(servers[0].node.host.stats.snapshot().find(({ name }) => name === 'httpd')?.values.authFail).toBe(3);
});

test('no error repeats a password', async () => {
  const [server] = await startGuarded();
  const texts = [
    'CREATE USER u WITH PASSWORD "hidden"',
    "CREATE USER u WITH 'hidden'",
    "CREATE USER u WITH PASSWORD 'it'hidden'",
    "SET PASSWORD FOR u = 'hidden",
    "CREATE SUBSCRIPTION s ON db.autogen DESTINATIONS ALL 'http://user:hidden@no-port'",
    "CREATE SUBSCRIPTION s ON db.autogen DESTINATIONS ALL 'http://user:a/hidden@no-port'",
    "CREATE SUBSCRIPTION s ON db.autogen DESTINATIONS ALL 'http://hidden@no-port'",
  ];
  for (const text of texts) {
    for (const name of ['reader', 'admin']) {
      const [, body] = await server.query(name, text);
      expect(body).toContain('[REDACTED]');
      expect(body).not.toContain('hidden');
    }
  }
});

describe('the first admin', () => {
  const create = (name: string): string => `CREATE USER ${name} WITH PASSWORD '${name}' WITH ALL PRIVILEGES`;

  test('is all that a cluster without users lets anybody make, and of two at once only one wins', async () => {
    const servers = await Promise.all((await startNodes(2)).map((node) => GuardedNode.start(node)));
    for (const text of ['SHOW DATABASES', "CREATE USER u WITH PASSWORD 'u'", `SHOW USERS; ${create('a')}`]) {
      expect(await servers[0].query('', text)).toEqual([403, expect.stringContaining('create admin user first')]);
    }
    expect((await servers[0].call('', WRITE)).status).toBe(403);
    expect((await servers[0].call('', { path: '/debug/vars' })).status).toBe(403);

    const attempt = (index: number): string => `${create(`a${index}`)}; CREATE DATABASE of_a${index}; SHOW DATABASES`;
    const replies = await Promise.all(servers.map((server, index) => server.query('', attempt(index))));
    const { users, databases } = servers[0].node.service.metadata.state;
    expect(users).toHaveLength(1);
    expect(databases.map(({ name }) => name)).toEqual(['db', `of_${users[0].name}`]);
    expect(replies.filter(([, body]) => body.includes('["db"]'))).toHaveLength(1);
    expect((await servers[1].query('', create('late')))[0]).toBe(401);
  });

  test('comes from the settings once, however many nodes have them', async () => {
    const { nodes } = await startMetadataCluster({ nodes: 2 });
    await Promise.all(nodes.map(({ host, replica }) => ensureAdmin(host, replica, { user: 'root', password: 'one' })));
    const [{ host, replica }] = nodes;
    await ensureAdmin(host, replica, { user: 'other', password: 'two' });
    expect(replica.state.users).toMatchObject([{ name: 'root', admin: true }]);

    await replica.propose({ kind: 'setAdmin', name: 'root', admin: false });
    await ensureAdmin(host, replica, { user: 'root', password: 'three' });
    expect(replica.state.users).toMatchObject([{ name: 'root', admin: true }]);
    expect(await passwordMatches('three', replica.state.users[0].passwordHash)).toBe(true);
    await expect(ensureAdmin(host, replica, { user: 'root', password: '' })).rejects.toThrow('must be set together');
  });
});
