import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Processes, type TidemarkProcess } from '../support/processes.ts';
import { launchChromium, openPage, see } from './browser.ts';

const ADMIN = { u: 'root', p: 'pässword:𝄞' };
const READER = { u: 'reader', p: 'read' };
const MARKUP = '<img/src/onerror=alert(1)>';

const processes = new Processes();
let server: TidemarkProcess;
let browser: Browser;

beforeAll(async () => {
  const env = { TIDEMARK_HTTP_AUTH_ENABLED: 'true', TIDEMARK_ADMIN_USER: ADMIN.u, TIDEMARK_ADMIN_PASSWORD: ADMIN.p };
  [server, browser] = await Promise.all([processes.startServe({ env }), launchChromium()]);
  const reader = `CREATE USER reader WITH PASSWORD '${READER.p}'; GRANT READ ON sea TO reader`;
  await server.client.query(`CREATE DATABASE sea; CREATE DATABASE secret; ${reader}`, '', ADMIN);
  const lines = [
    `tide,port=${MARKUP.replace('=', '\\=')} count=9223372036854775807i,note="=1+1" 1700000000000000001`,
    'tide,port=brest count=-9007199254740993i,note="calm" 1700000060123456789',
  ];
  await server.client.write('sea', lines.join('\n'), ADMIN);
  await server.client.query('CREATE RETENTION POLICY brief ON sea DURATION 1d REPLICATION 1', '', ADMIN);
  await server.client.write('sea', 'tide level=1', { ...ADMIN, rp: 'brief' });
});

afterAll(async () => {
  await browser?.close();
  await processes.dispose();
});

async function signIn(page: Page, { u, p }: typeof ADMIN): Promise<void> {
  await page.getByLabel('User name').fill(u);
  await page.getByLabel('Password').fill(p);
  await page.keyboard.press('Enter');
}

async function openAs(user: typeof ADMIN, path: string, options?: BrowserContextOptions): Promise<Page> {
  const page = await openPage(browser, server.url + path, options);
  await signIn(page, user);
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
  return page;
}

async function run(page: Page, text: string): Promise<void> {
  await page.getByLabel('InfluxQL query').fill(text);
  await page.keyboard.press('Control+Enter');
}

/** The URL of a proxy that has the server under a prefix, and nothing anywhere else. */
async function startProxy(): Promise<string> {
  const proxy = createServer((incoming, response) => {
    const [, path] = /^\/prefix(\/.*)/.exec(incoming.url ?? '') ?? [];
    if (path === undefined) return void response.writeHead(404).end();
    const { method, headers } = incoming;
    const forwarded = request(server.url + path, { method, headers }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    incoming.pipe(forwarded.on('error', () => response.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${(proxy.address() as AddressInfo).port}/prefix/`;
}

const linkTo = (q: string): string => `/console/#/explore?${new URLSearchParams({ db: 'sea', q })}`;
const listed = async (q: string): Promise<unknown[]> =>
  (await server.client.query(q, 'sea', ADMIN)).flatMap(({ values = [] }) => values.map(([name]) => name));

it('runs a query from the keyboard, and shows, downloads, remembers and shares its exact result', async () => {
  const page = await openAs(ADMIN, '/', { permissions: ['clipboard-read', 'clipboard-write'] });
  await see(page, 'The cluster is');
  await page.keyboard.press('4');
  await page.getByRole('button', { name: 'tide' }).waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type('SELECT * FROM tide');
  await page.keyboard.press('Control+Enter');
  await see(page, '2 rows in 1 series');
  expect(await page.getByRole('table', { name: 'Rows' }).locator('td').allTextContents()).toEqual([
    ...['tide', '2023-11-14T22:13:20.000000001Z', '9223372036854775807', '=1+1', MARKUP],
    ...['tide', '2023-11-14T22:14:20.123456789Z', '-9007199254740993', 'calm', 'brest'],
  ]);
  await page.getByRole('img', { name: 'A chart' }).locator('canvas').waitFor();

  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download CSV').press('Enter')]);
  expect(readFileSync(await download.path(), 'utf8').split('\r\n')[1]).toBe(
    `"tide","2023-11-14T22:13:20.000000001Z",9223372036854775807,"'=1+1","${MARKUP}"`,
  );

  await page.getByRole('button', { name: 'Copy link' }).press('Enter');
  await see(page, 'Copied');
  expect(await page.evaluate('navigator.clipboard.readText()')).toBe(server.url + linkTo('SELECT * FROM tide'));
  await page.reload();
  await see(page, '2 rows in 1 series');

  await run(page, 'SELECT FROM');
  await see(page, 'error parsing query: found FROM');
  await run(page, 'SELECT * FROM nothing');
  await see(page, 'It ran, and returned no rows');
  await page.getByRole('button', { name: 'History' }).press('Enter');
  await see(page.locator('.history'), 'nothing');
  expect(await page.locator('.history code').allTextContents()).toEqual([
    'SELECT * FROM nothing',
    'SELECT * FROM tide',
  ]);
  await page.goBack();
  await see(page, '2 rows in 1 series');
});

it('runs no change from a link, makes one only when told to, and keeps no password', async () => {
  const page = await openAs(ADMIN, linkTo('SHOW DATABASES; DROP DATABASE secret'));
  await see(page.getByRole('alert'), 'DROP DATABASE secret');
  await page.goto(server.url + linkTo('SELECT * INTO copy FROM tide'));
  await see(page.getByRole('alert'), 'SELECT * INTO copy FROM tide');
  await page.getByRole('button', { name: 'Run', exact: true }).press('Enter');
  await page.getByRole('button', { name: 'Cancel' }).press('Enter');
  await see(page, 'Results appear here');
  expect([await listed('SHOW DATABASES'), await listed('SHOW MEASUREMENTS')]).toEqual([['sea', 'secret'], ['tide']]);

  await run(page, "CREATE USER guest WITH PASSWORD 'hunter2'");
  await page.getByRole('button', { name: 'Make 1 change' }).press('Enter');
  await see(page, 'It ran');
  expect(await listed('SHOW USERS')).toContain('guest');
  expect(await page.evaluate('location.href + JSON.stringify([localStorage, sessionStorage])')).not.toContain(
    'hunter2',
  );
});

it('lets a user who is no admin browse their own data and nothing else, on a phone and through a proxy', async () => {
  const page = await openPage(browser, await startProxy(), {
    viewport: { width: 360, height: 700 },
    colorScheme: 'dark',
  });
  await signIn(page, { ...READER, p: 'wrong' });
  await see(page, 'The user name or the password is wrong');
  await signIn(page, READER);
  await see(page, 'Only an admin can see the cluster');
  await page.getByRole('link', { name: 'Explore your data' }).press('Enter');
  for (const name of ['tide', 'port', MARKUP]) await page.getByRole('button', { name, exact: true }).press('Enter');
  await see(page, '1 row in 1 series');
  expect(await page.getByRole('combobox', { name: 'Database' }).textContent()).toBe('sea');
  await page.getByLabel('Retention policy').selectOption('brief');
  await page.getByRole('button', { name: 'level float' }).press('Enter');
  await see(page, '61 rows in 1 series');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  await run(page, 'SELECT * FROM secret..m');
  await see(page, 'requires READ on secret');

  const background = (): Promise<string> => page.evaluate('getComputedStyle(document.body).backgroundColor');
  expect(await background()).toBe('rgb(11, 20, 25)');
  await page.getByRole('button', { name: 'Switch to the light theme' }).press('Enter');
  expect(await background()).toBe('rgb(243, 246, 247)');

  await server.client.query("SET PASSWORD FOR reader = 'new'", '', ADMIN);
  await page.reload();
  await see(page, 'Your password is no longer accepted');
  await signIn(page, { ...READER, p: 'new' });
  await page.getByRole('button', { name: 'Sign out' }).press('Enter');
  await page.reload();
  await see(page, 'Sign in to Tidemark');
});

it('describes the cluster to an admin alone', async () => {
  const statusOf = async (parameters: Record<string, string>): Promise<number> =>
    (await server.client.request('/cluster', parameters)).status;
  await server.client.query("CREATE USER plain WITH PASSWORD 'plain'", '', ADMIN);
  expect(await statusOf({})).toBe(401);
  expect(await statusOf({ u: 'plain', p: 'plain' })).toBe(403);
  expect(await statusOf({ ...ADMIN, shards: 'some' })).toBe(400);
  const shardsOf = async (parameters: Record<string, string>): Promise<object[]> =>
    JSON.parse((await server.client.request('/cluster', { ...ADMIN, ...parameters })).text).shards;
  expect(await shardsOf({})).toEqual([]);
  expect(await shardsOf({ shards: 'all' })).toContainEqual(
    expect.objectContaining({ database: 'sea', policy: 'autogen' }),
  );
});
