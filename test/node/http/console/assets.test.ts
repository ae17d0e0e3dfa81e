import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../../../cli/package.ts';
import { TestApi } from '../support.ts';

const BUILT = join(PACKAGE_ROOT, 'dist/console');

/** Its node has not started, which must not matter. */
async function startingServer(): Promise<string> {
  return (await new TestApi({}).listen()).url;
}

it('serves every built file under a strict policy, in less than 150 KB gzipped', async () => {
  const url = await startingServer();
  let sentBytes = 0;
  for (const name of readdirSync(BUILT)) {
    const response = await fetch(`${url}/console/${name === 'index.html' ? '' : name}`);
    expect(Buffer.from(await response.arrayBuffer()).equals(readFileSync(join(BUILT, name))), name).toBe(true);
    expect(response.headers.get('content-encoding')).toBe('gzip');
    expect(response.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'(; [a-z-]+ '(self|none|script)')+$/,
    );
    sentBytes += Number(response.headers.get('content-length'));
  }
  expect(sentBytes).toBeGreaterThan(50_000);
  expect(sentBytes).toBeLessThan(150_000);
});

it('sends plain bytes to a client that takes no gzip, and nothing to one that has the file', async () => {
  const url = `${await startingServer()}/console/main.js`;
  const plain = await fetch(url, { headers: { 'Accept-Encoding': 'identity' } });
  expect(plain.headers.get('content-encoding')).toBeNull();
  expect(await plain.text()).toBe(readFileSync(join(BUILT, 'main.js'), 'utf8'));
  const statusFor = async (tag: string): Promise<number> =>
    (await fetch(url, { method: 'HEAD', headers: { 'If-None-Match': tag } })).status;
  expect([await statusFor(plain.headers.get('etag') ?? ''), await statusFor('W/"old"')]).toEqual([304, 200]);
});

it('sends a browser from / to the console, and tells any other client what InfluxDB does', async () => {
  const url = await startingServer();
  expect((await fetch(url, { headers: { Accept: 'text/html,*/*' } })).url).toBe(`${url}/console/`);
  expect((await fetch(`${url}/console`)).url).toBe(`${url}/console/`);
  const other = await fetch(url);
  expect([other.status, await other.text()]).toEqual([404, '404 page not found\n']);
});

it.each(['missing.js', '..%2f..%2fpackage.json', 'constructor'])('has no file %s', async (name) => {
  expect((await fetch(`${await startingServer()}/console/${name}`)).status).toBe(404);
});
