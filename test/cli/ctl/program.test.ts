import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AdminClient } from '../../../cli/ctl/admin-client.ts';
import { COMMANDS } from '../../../cli/ctl/commands.ts';
import { connectionOf } from '../../../cli/ctl/connection.ts';
import { isOnThisHost } from '../../../cli/ctl/this-host.ts';
import { listenAdmin, sampleAdmin } from '../../coordinator/admin/support.ts';
import { testHost } from '../../support/host.ts';
import { freePort } from '../../support/ports.ts';
import { type Outcome, runCommand } from './support.ts';

function ctl(...args: string[]): Promise<Outcome> {
  return runCommand(args);
}

async function otherServer(listener: RequestListener): Promise<string> {
  const port = await freePort();
  const server = createServer(listener);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${port}`;
}

test('show lists the members, with control characters made harmless', async () => {
  const { status, out } = await ctl('-bind', await sampleAdmin(), 'show');
  expect(status).toBe(0);
  expect(out.replace(/[0-9a-f]{32}/, 'ID')).toBe(`Data Nodes
==========
ID  TCP Address  HTTP Address  Version  Labels           Passive  Name        Status
2   node-1:8086  node-1:8086   0.0.0    {}               false    -           up
3   node-2:8086  node-2:8086   0.0.0    {"zone":"east"}  false    two\\x1b[2J  down

Meta Nodes
==========
ID  Raft Address        HTTP Address        Version  Labels  Name  Status
1   coordinator-1:8086  coordinator-1:8086  0.0.0    {}      -     up

Raft Status
==========
Leader   coordinator-1:8086
Peers    ["coordinator-1:8086"]
Cluster  ID
Epoch    1
Index    10
`);
});

test('show-shards prints a table or JSON, with flags before or after it', async () => {
  const bind = await sampleAdmin();
  expect((await ctl('show-shards', `-bind=${bind}`)).out).toBe(`Shards
==========
ID  Database  Retention Policy  Desired Replicas  Shard Group  Start                 End                   Expires               Owners
1   short     month             3                 1            2025-01-01T00:00:00Z  2025-01-02T00:00:00Z  2025-02-01T00:00:00Z  [{2 node-1:8086} {3 node-2:8086}]
2   db        autogen           2                 2            2024-12-30T00:00:00Z  2025-01-06T00:00:00Z                        [{3 node-2:8086} {2 node-1:8086}]
`);
  expect(JSON.parse((await ctl('--bind', bind, 'show-shards', '-json')).out)).toMatchObject([{ id: '1' }, { id: '2' }]);
});

test('remove-shard names a node that cannot delete its copy yet, and fails', async () => {
  const bind = await sampleAdmin();
  expect(await ctl('-bind', bind, 'remove-shard', '3', '2')).toEqual({
    status: 1,
    out: 'Node 3 no longer owns shard 2, but keeps its files until it has handed them over\n',
    error: expect.stringContaining('remove-shard: no result from node 3 at node-2:8086 (it is down)\n'),
  });
});

test.each<[string, () => Promise<string>, string]>([
  ['nothing listens', async () => `127.0.0.1:${await freePort()}`, 'connection refused'],
  [
    'the coordinator is starting',
    () => listenAdmin(testHost()),
    'operation exited with error: this coordinator is not ready',
  ],
  [
    'it is a data node',
    () => otherServer((_, response) => response.writeHead(404).end()),
    'does not serve the admin API',
  ],
  ['it is a web site', () => otherServer((_, response) => response.end('<html>')), 'does not serve the admin API'],
])('it fails with one line when %s', async (_, listen, reason) => {
  const { status, out, error } = await ctl('-bind', await listen(), 'show');
  expect([status, out]).toEqual([1, '']);
  expect(error).toMatch(new RegExp(`^show: .*${reason}.*\n$`));
});

test('a refused connection suggests the address of serve only if none was chosen', async () => {
  const bind = `127.0.0.1:${await freePort()}`;
  const byDefault = new AdminClient({ ...(await connectionOf({ timeout: 60_000 })), bind });
  await expect(byDefault.get('/show-cluster')).rejects.toThrow(
    'refused; for `tidemark serve`, give -bind localhost:8086',
  );
  expect((await ctl('-bind', bind, 'show')).error).toMatch(/connection refused\n$/);
  expect((await ctl('join', bind)).error).toMatch(/connection refused\n$/);
});

test('a login may come from the environment, and a server that wants one is answered with how to give it', async () => {
  const bind = await otherServer(({ headers }, response) =>
    response.writeHead(401).end(JSON.stringify({ error: atob(headers.authorization?.slice(6) ?? '') || 'nobody' })),
  );
  const refusal = async (...flags: string[]): Promise<string> => (await ctl('-bind', bind, ...flags, 'show')).error;
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('INFLUX_USERNAME', 'ann').stubEnv('INFLUX_PASSWORD', undefined);
  expect(await refusal()).toContain('nobody; give -user and -pwd, or set INFLUX_USERNAME and INFLUX_PASSWORD\n');
  vi.stubEnv('INFLUX_PASSWORD', 'secret');
  expect(await refusal()).toMatch(/: ann:secret\n$/);
  expect(await refusal('-user', 'bob')).toMatch(/: bob:secret\n$/);
});

test('it gives up on a server that does not answer', async () => {
  const bind = await otherServer(() => undefined);
  expect((await ctl('-bind', bind, '-timeout', '50ms', 'show')).error).toContain('operation timed out');
});

test.each([
  [['shows'], "unknown command 'shows'"],
  [['-bind', 'no-port', 'show'], 'expected HOST:PORT'],
  [['-timeout', 'soon', 'show'], 'expected a duration'],
  [['-k', 'show'], '-k needs -bind-tls'],
  [['-auth-type', 'ldap', 'show'], 'Allowed choices are none, basic, jwt'],
  [['-auth-type', 'jwt', 'show'], 'needs -secret'],
  [['-auth-type', 'basic', '-pwd', 'x', 'show'], 'needs -user and -pwd'],
  [['-config', '/no/such/file', 'show'], 'cannot use /no/such/file'],
  [['token'], 'token: tokens can only be created when using bearer authentication'],
  [['copy-shard', 'a', 'b'], "missing required argument 'shard'"],
])('it refuses %j', async (args, reason) => {
  expect(await ctl(...args)).toMatchObject({ status: 1, error: expect.stringContaining(reason) });
});

test('a value that looks like a flag stays a value, and a switch takes true or false', async () => {
  const bind = await otherServer((request, response) =>
    response.end(JSON.stringify({ asked: request.url, ...request.headers })),
  );
  const { out } = await ctl(
    '-user=-json',
    '-pwd',
    '-bind-tls',
    `--bind=${bind}`,
    '-k=false',
    'add-data',
    '-p=true',
    'x',
    '-json',
  );
  expect(JSON.parse(out)).toMatchObject({
    asked: '/add-data?node=x&passive=true',
    authorization: `Basic ${btoa('-json:-bind-tls')}`,
  });
});

test('every command has help, with its own flags and the global ones', async () => {
  for (const { name, isDestructive = false } of COMMANDS) {
    const { status, out } = await ctl(...name.split(' '), '-help');
    expect([status, out.includes('--json'), out.includes('--yes')], name).toEqual([0, true, isDestructive]);
    expect(out).toContain(`Usage: tidemark-ctl ${name}`);
  }
});

test('a loopback address is of this host only in a cluster that is', () => {
  expect(isOnThisHost('127.0.0.1:8086', 'localhost:8091')).toBe(true);
  expect(isOnThisHost('127.0.0.1:8086', 'elsewhere.invalid:8091')).toBe(false);
  expect(isOnThisHost('elsewhere.invalid:8086', 'localhost:8091')).toBe(false);
});
