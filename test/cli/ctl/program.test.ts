import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { runCtl } from '../../../cli/ctl/program.ts';
import { listenAdmin, sampleAdmin } from '../../coordinator/admin/support.ts';
import { testHost } from '../../support/host.ts';
import { freePort } from '../../support/ports.ts';

async function ctl(...args: string[]): Promise<{ status: number; out: string; error: string }> {
  const written = { out: '', error: '' };
  const status = await runCtl(args, {
    out: (text) => (written.out += text),
    error: (text) => (written.error += text),
  });
  return { status, ...written };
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

test('it gives up on a server that does not answer', async () => {
  const bind = await otherServer(() => undefined);
  expect((await ctl('-bind', bind, '-timeout', '50ms', 'show')).error).toContain('operation timed out');
});

test.each([
  [['shows'], "unknown command 'shows'"],
  [['-bind', 'no-port', 'show'], 'expected HOST:PORT'],
  [['-timeout', 'soon', 'show'], 'expected a duration'],
])('it refuses %j', async (args, reason) => {
  expect(await ctl(...args)).toMatchObject({ status: 1, error: expect.stringContaining(reason) });
});
