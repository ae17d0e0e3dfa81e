import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Client } from '../../client/index.ts';
import { type StartedTidemarkContainer, TidemarkContainer } from '../../client/testcontainers.ts';
import { Authority } from '../support/certificates.ts';
import { temporaryDirectory } from '../support/host.ts';
import { patiently } from './support/cluster.ts';
import { docker, IMAGE, logOf, stateOf } from './support/docker.ts';

async function start(container: TidemarkContainer): Promise<StartedTidemarkContainer> {
  const started = await container.start();
  onTestFinished(async () => void (await started.stop()));
  return started;
}

async function runDetached(...args: string[]): Promise<string> {
  const id = await docker('run', '--detach', '--network=none', ...args);
  onTestFinished(async () => void (await docker('rm', '--force', '--volumes', id)));
  return id;
}

it('the helper starts a server with a database and an admin, which SIGTERM stops cleanly', async () => {
  const tidemark = await start(new TidemarkContainer(IMAGE).withDatabase('high "tide"').withAdmin('ann', 'p@ss:word'));
  const client = new Client(tidemark.getClientOptions());
  onTestFinished(() => client.close());
  await client.write({ measurement: 'm', fields: { v: 1.5 }, time: 5n });
  expect((await client.query('SELECT v FROM m'))[0].values).toEqual([[5n, 1.5]]);
  expect((await fetch(`${tidemark.getUrl()}/query?q=SHOW+DATABASES`)).status).toBe(401);
  expect(await (await fetch(`${tidemark.getUrl()}/console/`)).text()).toContain('<title>Tidemark</title>');

  await docker('stop', '-t', '60', tidemark.getId());
  expect((await stateOf(tidemark.getId())).ExitCode).toBe(0);
  expect(await logOf(tidemark.getId())).not.toContain('lvl=error');
});

it('the image is not root, holds no development package, and lets a signal end any command', async () => {
  const program = `
    setInterval(() => {}, 1000);
    console.log(JSON.stringify({ user: process.getuid(), packages: fs.readdirSync('/opt/tidemark/node_modules') }));`;
  const id = await runDetached('--entrypoint=node', IMAGE, '-e', program);
  const { user, packages } = await patiently(async () => JSON.parse(await logOf(id)));
  expect(user).toBe(1000);
  expect(packages).toContain('nats');
  expect(packages.filter((name: string) => ['yaml', 'typescript', 'testcontainers'].includes(name))).toEqual([]);

  await docker('stop', '-t', '60', id);
  expect((await stateOf(id)).ExitCode).toBe(143);
});

it('the health check fails while a server is not ready, and says why, over HTTPS too', async () => {
  const directory = temporaryDirectory();
  const { certificate, key } = new Authority(directory).files;
  const pem = join(directory, 'server.pem');
  writeFileSync(pem, readFileSync(certificate, 'utf8') + readFileSync(key, 'utf8'));
  chmodSync(pem, 0o644);
  const https = ['-e', 'TIDEMARK_HTTP_HTTPS_ENABLED=true', '-e', 'TIDEMARK_HTTP_HTTPS_CERTIFICATE=/server.pem'];
  const id = await runDetached(
    '--health-interval=1s',
    ...https,
    '-v',
    `${pem}:/server.pem:ro`,
    IMAGE,
    'node',
    '--nats',
    '127.0.0.1:4222',
  );
  await patiently(async () => {
    const last = (await stateOf(id)).Health?.Log.at(-1);
    expect(last).toMatchObject({ ExitCode: 1, Output: expect.stringContaining('waiting for NATS') });
  });
});

it('budgets and threads follow the limits of the container', async () => {
  const id = await runDetached('--memory=1g', '--cpus=0.9', IMAGE);
  expect(await docker('exec', id, 'tidemark', 'config')).toContain('cache-max-memory-size = "64m"');
  await patiently(async () => expect(await logOf(id)).toContain(`memory_bytes=${2 ** 30} worker_threads=1`));
});
