import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { startAll, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';
import { expectExactValues, Load } from './load.ts';

describe('tidemark serve', () => {
  it('returns values exactly, and finishes a write that is under way at SIGTERM', async () => {
    const server = await testProcesses().startServe();
    await server.client.query('CREATE DATABASE db');
    await expectExactValues(server.client, [server.client], 'db');

    const write = request(`${server.url}/write?db=db`, { method: 'POST', headers: { Expect: '100-continue' } });
    await once(write, 'continue');
    const exit = server.stop();
    await eventually(() => server.output.includes('msg=Stopping'));
    const [response] = await once(write.end('late v=1 5'), 'response');
    expect([response.resume().statusCode, await exit]).toEqual([204, 0]);

    await server.restart();
    expect(await server.client.rows('SELECT v FROM late', 'db')).toEqual([[5, 1]]);
    expect(server.output).not.toMatch(/lvl=(warn|error)/);
  });

  it('has every acknowledged point after kill -9 in mid-load, again and again', async () => {
    const server = await testProcesses().startServe({ env: { TIDEMARK_DATA_CACHE_SNAPSHOT_MEMORY_SIZE: '16k' } });
    await server.client.query('CREATE DATABASE db');
    const load = new Load('db');
    for (let round = 0; round < 2; round++) {
      load.start(Array(4).fill(server.client));
      await load.untilAcknowledged(100);
      await server.kill();
      await load.stop();
      await server.restart();
      await load.expectStoredOn(server.client);
    }
  });

  it('grows into a cluster with its data', async () => {
    const processes = testProcesses();
    const server = await processes.startServe();
    await server.client.query('CREATE DATABASE db');
    await server.client.write('db', 'm v=1 5');
    expect(await server.stop()).toBe(0);

    const { nats, coordinators } = await processes.addCluster({ nodes: 0 });
    const heir = await processes.addMember('node', nats, { args: ['--data-dir', server.directory] });
    await startAll([...nats, ...coordinators, heir]);
    const newcomer = await (await processes.addMember('node', nats)).start().ready();
    expect(await newcomer.client.rows('SELECT v FROM m', 'db')).toEqual([[5, 1]]);
    await eventually(async () => {
      const { meta } = JSON.parse((await coordinators[0].client.request('/show-cluster')).text);
      expect(meta).toMatchObject([{ httpAddr: `127.0.0.1:${coordinators[0].port}`, up: true }]);
    });
  });
});
