/** Needs Debian's `influxdb-client` and `python3-influxdb`. */
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Processes } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { useInfluxPackage } from './influx-package.ts';

const run = promisify(execFile);

/** `tidemark cluster` puts its three nodes on consecutive ports, and its coordinator and NATS a little above. */
const PORTS = 10;

describe.each([
  { command: 'serve', nodes: 1 },
  { command: 'cluster', nodes: 3 },
])('against tidemark $command', ({ command, nodes }) => {
  const processes = new Processes();
  let ports: number[];
  let stop: () => Promise<unknown>;

  beforeAll(async () => {
    const server = (await processes.addTidemark([command], {}, PORTS)).start();
    stop = () => server.stop();
    ports = Array.from({ length: nodes }, (_, index) => server.port + index);
    for (const port of ports) await eventually(async () => (await fetch(`http://127.0.0.1:${port}/ready`)).ok);
  });
  afterAll(async () => {
    await stop();
    await processes.dispose();
  });

  async function shell(port: number, ...args: string[]): Promise<string> {
    const connection = ['-host', '127.0.0.1', '-port', String(port), '-consistency', 'all'];
    return (await run('influx', [...connection, ...args], { env: { ...process.env, HOME: processes.directory } }))
      .stdout;
  }

  test('the influx shell inserts, imports and prints', async () => {
    const [first, last] = [ports[0], ports[nodes - 1]];
    await shell(first, '-execute', 'CREATE DATABASE shell');
    const line = 'm,host=a f=0.30000000000000004,i=-9223372036854775807i 1700000000123456789';
    await shell(first, '-database', 'shell', '-execute', `INSERT ${line}`);
    const path = join(processes.directory, 'export.txt');
    writeFileSync(
      path,
      '# DDL\nCREATE DATABASE shell\n# DML\n# CONTEXT-DATABASE: shell\nm,host=b f=2 1700000001000000000\n',
    );
    await shell(last, '-import', '-path', path);

    expect(await shell(last, '-database', 'shell', '-format', 'csv', '-execute', 'SELECT * FROM m')).toBe(
      'name,time,f,host,i\nm,1700000000123456789,0.30000000000000004,a,-9223372036854775807\nm,1700000001000000000,2,b,\n',
    );
    expect(await shell(first, '-database', 'shell', '-precision', 'rfc3339', '-execute', 'SELECT last(f) FROM m')).toBe(
      'name: m\ntime                 last\n----                 ----\n2023-11-14T22:13:21Z 2\n',
    );
    await expect(shell(first, '-execute', 'SELEC')).rejects.toThrow('error parsing query: found SELEC');
  });

  test('the influx package writes and queries', () =>
    useInfluxPackage(ports.map((port) => `http://127.0.0.1:${port}`)));

  test('python3-influxdb writes and queries', async () => {
    const { stdout } = await run('/usr/bin/python3', [join(import.meta.dirname, 'python-client.py'), String(ports[0])]);
    expect(JSON.parse(stdout)).toEqual({
      version: '1.8.10',
      policies: ['autogen', 'week'],
      point: `[{'time': '2023-11-14T22:13:20.123456Z', 'b': True, 'f': 1.0, 'i': 4611686018427387905, 'room': 'a b', 's': 'é "q"'}]`,
      sum: (20_000 * 19_999) / 2,
      chunks: [8000, 8000, 4000],
      refusal: 400,
    });
  });
});
