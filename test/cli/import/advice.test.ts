/** What `import`, `export` and `stress` say when a flag is lacking. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { expect, it, onTestFinished } from 'vitest';
import { accept, refuse, scriptedServer } from '../../client/support.ts';
import { Authority } from '../../support/certificates.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { freePort } from '../../support/ports.ts';
import { stressing } from '../stress/support.ts';
import { exporting, fileOf, importing } from './support.ts';

const LOGIN = 'give --username and --password, or set INFLUX_USERNAME and INFLUX_PASSWORD';

function guardedServer(): Promise<{ url: string }> {
  return scriptedServer((response, { request: { url, headers } }) => {
    if (url?.startsWith('/ping')) return accept(response);
    refuse(
      response,
      401,
      headers.authorization ? 'authorization failed' : 'unable to parse authentication credentials',
    );
  });
}

it('a missing login is answered with the flags that give one, and a wrong one is not', async () => {
  const { url } = await guardedServer();
  await expect(exporting({ url })).rejects.toThrow(`credentials at ${url}; ${LOGIN}`);
  await expect(importing(fileOf('m v=1 1'), { url, database: 'db' })).rejects.toThrow(LOGIN);
  expect((await stressing('SHOW USERS', { url })).errors).toContain(LOGIN);
  await expect(stressing('SHOW USERS', { url, storeUrl: url })).rejects.toThrow('user:password@ in --store-url');
  await expect(exporting({ url, username: 'ann', password: 'x' })).rejects.toThrow(/failed at [^;]*$/);
});

it("an import's source has flags of its own", async () => {
  const { url } = await guardedServer();
  await expect(importing(`${url}/`, { url, dryRun: true })).rejects.toThrow('give --source-username and');
});

it('an untrusted certificate is answered with the flags that accept it', async () => {
  const { certificate, key } = new Authority(temporaryDirectory()).issue('server');
  const server = createServer({ cert: readFileSync(certificate), key: readFileSync(key) });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `https://127.0.0.1:${port}`;
  const advice = /unable to verify the first certificate.*--ca-cert, or --insecure/;
  await expect(exporting({ url })).rejects.toThrow(advice);
  await expect(importing(url, { url })).rejects.toThrow(advice);
  await expect(stressing('SHOW USERS', { url })).rejects.toThrow(advice);
});

it('a source that is no file but looks like an address is shown as a URL', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  await expect(importing(address, { url })).rejects.toThrow(`no such file or directory; for a server, write ${url}`);
  await expect(importing('absent.lp', { url })).rejects.toThrow(/no such file or directory$/);
});
