import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Child } from '../support/child.ts';
import { freePort } from '../support/ports.ts';
import { testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';

async function expectOneLine(child: Child, line: string): Promise<void> {
  expect(await child.start().exited()).toBe(1);
  expect(child.output).toBe(`tidemark: ${line}\n`);
}

describe('start-up stops with one line', () => {
  it.each([
    [['serve', '--htpp'], "unknown option '--htpp' (Did you mean --http?)"],
    [['sevre'], "unknown command 'sevre' (Did you mean serve?)"],
    [['node'], '"tidemark node" needs --nats URL[,URL]; "tidemark serve" runs without NATS'],
    [['serve', '--config', '/no/such.toml'], 'cannot read /no/such.toml: no such file or directory'],
  ])('on %j', async (command, line) => {
    await expectOneLine(await testProcesses().addTidemark(command), line);
  });

  it('on a mistyped setting', async () => {
    const server = await testProcesses().addTidemark(['serve'], { env: { TIDEMARK_RETENTION_ENABLED: 'ture' } });
    await expectOneLine(server, 'TIDEMARK_RETENTION_ENABLED: expected true or false, found "ture"');
  });

  it('on an unusable data directory', async () => {
    const server = await testProcesses().addTidemark(['serve']);
    writeFileSync(server.directory, '');
    await expectOneLine(server, `cannot use the data directory ${server.directory}: it is not a directory`);
  });

  it.each(['serve', 'coordinator', 'cluster'])('on a taken port: %s', async (role) => {
    const holder = createServer();
    await once(holder.listen(await freePort(6), '127.0.0.1'), 'listening');
    onTestFinished(() => void holder.close());
    const address = `127.0.0.1:${(holder.address() as AddressInfo).port}`;
    const options = { args: ['--http', address], env: { TIDEMARK_NATS_URLS: address } };
    const server = await testProcesses().addTidemark([role], options);
    await expectOneLine(server, `cannot listen on ${address}: the address is already in use`);
  });

  it('on a locked data directory, until its owner is killed', async () => {
    const processes = testProcesses();
    const owner = await processes.startServe();
    const second = await processes.addTidemark(['serve'], { args: ['--data-dir', owner.directory] });
    await expectOneLine(
      second,
      `the data directory ${owner.directory} is locked by another process (pid ${owner.pid})`,
    );
    await owner.kill();
    await second.start().ready();
  });
});

describe.each(['node', 'coordinator'] as const)('a %s that waits for NATS', (role) => {
  it('answers /ping, is not ready, and stops cleanly', async () => {
    const server = await testProcesses().addMember(role, [{ url: `nats://127.0.0.1:${await freePort()}` }]);
    server.start();
    expect((await eventually(() => server.client.request('/ping'))).status).toBe(204);
    expect(await server.client.request('/ready')).toMatchObject({ status: 503, text: expect.stringContaining('NATS') });
    expect(await server.stop()).toBe(0);
  });
});

describe('a node that waits for a coordinator', () => {
  it('says so, and stops cleanly', async () => {
    const { nats, nodes } = await testProcesses().addCluster({ coordinators: 0, nodes: 1 });
    await nats[0].start().ready();
    const node = nodes[0].start();
    await eventually(async () => expect((await node.client.request('/ready')).text).toContain('coordinator'), 30_000);
    expect(await node.stop()).toBe(0);
  });
});

describe('tidemark config', () => {
  it('prints the effective settings', async () => {
    const processes = testProcesses();
    const path = join(processes.directory, 'tidemark.toml');
    writeFileSync(path, '[http]\nmax-body-size = 2048');
    const command = await processes.addTidemark(['config', '--config', path]);
    expect(await command.start().exited()).toBe(0);
    expect(command.output).toContain('\nmax-body-size = "2k"\n');
    expect(command.output).toContain(`\ndir = "${command.directory}"\n`);
  });
});
