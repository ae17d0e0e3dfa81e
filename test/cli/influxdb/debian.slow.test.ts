import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loadConfig } from '../../../cli/config.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { testProcesses } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { fileOf } from '../import/support.ts';

const DEBIAN = '/etc/influxdb/influxdb.conf';

it("takes Debian's file with every commented setting turned on", async () => {
  const text = readFileSync(DEBIAN, 'utf8').replace(/^ *# ?([a-z-]+ ?= ("[^"]*"|\w+))$/gm, '$1');
  const { config, ignored } = await loadConfig('serve', { config: fileOf(text) }, {});
  expect(config.data['cache-max-memory-size']).toBe(2 ** 30);
  expect(ignored).toEqual(expect.arrayContaining(['data.dir', 'http.pprof-enabled', 'ifql.enabled']));
});

it('serves with what `influxd config` prints, gives one notice, and leaves its directories alone', async () => {
  const root = temporaryDirectory();
  const printed = execFileSync('influxd', ['config', '-config', DEBIAN], { encoding: 'utf8', stdio: 'pipe' });
  const config = fileOf(printed.replaceAll('/var/lib/influxdb', root));
  const server = await testProcesses().startServe({ args: ['--config', config], env: { INFLUXDB_DB: 'x' } });
  await server.client.query('CREATE DATABASE db');
  await server.client.write('db', 'm v=1');
  await eventually(() => server.output.includes('Started'));
  expect(server.output.match(/lvl=warn.*/g)).toEqual([
    expect.stringMatching(/Ignored settings of InfluxDB.*data\.wal-dir.*INFLUXDB_DB/),
  ]);
  expect(readdirSync(root)).toEqual([]);
});
