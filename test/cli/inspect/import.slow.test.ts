import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { testProcesses } from '../../support/processes.ts';
import { inspect } from './support.ts';

it('`influx -import` makes the same databases from an export', async () => {
  const processes = testProcesses();
  const [source, target] = await Promise.all([processes.startServe(), processes.startServe()]);
  await source.client.query('CREATE DATABASE "my db" WITH SHARD DURATION 2d NAME main; CREATE DATABASE plain');
  await source.client.query('CREATE RETENTION POLICY year ON plain DURATION 52w REPLICATION 1');
  await source.client.write('my db', String.raw`a\ b,k=v\,w f=0.1,i=9223372036854775807i,s="\"é\" \\",t=true -1`);
  await source.client.write('plain', Array.from({ length: 6000 }, (_, i) => `m v=${Math.sin(i)} ${i}`).join('\n'));
  await source.client.write('plain', 'm v=1', { rp: 'year' });
  await source.stop();
  const { output } = await inspect('export', source.directory);
  expect(output.match(/^[am]/gm)).toHaveLength(6002);

  const path = join(processes.directory, 'export');
  writeFileSync(path, output);
  await promisify(execFile)('influx', ['-host', '127.0.0.1', '-port', String(target.port), '-import', '-path', path]);
  await target.stop();
  expect((await inspect('export', target.directory)).output).toBe(output);
});
