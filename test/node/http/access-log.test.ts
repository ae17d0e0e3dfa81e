import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AccessLog } from '../../../node/http/access-log/access-log.ts';
import { type Append, LineQueue } from '../../../node/http/access-log/line-queue.ts';
import { redactParameters } from '../../../node/http/access-log/redact.ts';
import { type AccessLogSettings, accessLogSettings } from '../../../node/http/access-log/settings.ts';
import { HttpServer } from '../../../node/http/server.ts';
import { httpSettings } from '../../../node/http/settings.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { call } from '../../compat/harness/client.ts';
import { type TestHost, temporaryDirectory, testHost } from '../../support/host.ts';
import { eventually } from '../../support/wait.ts';
import { gate } from './support.ts';

/** A server with no node behind it, so that requests for data get 503. */
async function serve(settings: Partial<AccessLogSettings>, append?: Append): Promise<[string, TestHost]> {
  const host = testHost();
  const log = new AccessLog(host, { ...defaultsOf(accessLogSettings), ...settings }, append);
  const server = new HttpServer({
    host,
    settings: { ...defaultsOf(httpSettings), 'drain-timeout': 0 },
    version: '1',
    spoolDirectory: temporaryDirectory(),
    onRequest: (exchange) => log.watch(exchange),
  });
  onTestFinished(() => server.stop());
  return [`http://${await server.listen('127.0.0.1', 0)}`, host];
}

test("a file gets InfluxDB's line, with a form's query, and with no header able to forge a field", async () => {
  let text = '';
  const [url] = await serve({}, async (lines) => {
    text += lines;
  });
  const headers = {
    'Content-Type': 'application/x-www-form-urlencoded',
    'User-Agent': 'a" "b',
    Referer: 'http://ann:secret@host/page?p=secret',
    'X-Request-Id': 'one two',
    'X-Forwarded-For': '192.0.2.1, 192.0.2.2',
  };
  await call(url, { path: '/query?db=sea&p=secret&sec=ret', headers, body: 'q=SHOW+USERS' });
  await eventually(() => text !== '');
  const masked = text
    .replace(/\[\d\d\/[A-Z][a-z]{2}\/\d{4}(:\d\d){3} \+0000]/, '[TIME]')
    .replace(/ \d+( "http|\n)/g, ' N$1');
  expect(masked).toBe(
    '192.0.2.1,192.0.2.2,127.0.0.1 - - [TIME] "POST /query?db=sea&p=%5BREDACTED%5D&q=SHOW+USERS HTTP/1.1" 503 N ' +
      '"http://[REDACTED]@host/page" "a\\x22 \\x22b" one\\x20two N\n',
  );
});

test("without a file the process's log gets the requests that pass the filters", async () => {
  const [url, host] = await serve({ 'access-log-status-filters': ['404', '5xx'], 'suppress-write-log': true });
  await call(url, { path: '/ping' });
  await call(url, { path: '/write?db=sea', body: 'm v=1' });
  await call(url, { path: '/ping', method: 'DELETE' });
  await call(url, { path: '/ready' });
  await call(url, { path: '/nowhere' });
  await eventually(() => host.logged.length >= 2);
  expect(host.logged).toMatchObject([
    { msg: 'Served a request', method: 'GET', path: '/ready', status: 503, elapsed_ms: expect.any(Number) },
    { path: '/nowhere', status: 404 },
  ]);
});

describe('a logged query', () => {
  const logged = (q: string): string | null =>
    new URLSearchParams(redactParameters(new URLSearchParams({ q }))).get('q');

  test.each([
    ["select v from m where a = 'b'", "select v from m where a = 'b'"],
    ["create user a with password 'x'; show users", 'CREATE USER a WITH PASSWORD [REDACTED]; SHOW USERS'],
    ['SHOW USERS; create user a with password "x"', 'SHOW USERS; create [REDACTED]'],
    ["SET PASWORD FOR a = 'x'", 'SET [REDACTED]'],
    [
      "CREATE SUBSCRIPTION s ON a.b DESTINATIONS ALL 'http://h:1/?p=x'",
      "CREATE SUBSCRIPTION s ON a.b DESTINATIONS ALL 'http://h:1/?p=[REDACTED]'",
    ],
  ])('%s', (query, expected) => {
    expect(logged(query)).toBe(expected);
  });

  test('holds no password after any one slip of the keyboard', () => {
    const prefix = fc.constantFrom(
      'CREATE USER a WITH PASSWORD ',
      'set password for "a"=',
      'SET/**/PASSWORD\nFOR a = ',
    );
    const slip = fc.record({ at: fc.nat(), removed: fc.nat(1), added: fc.constantFrom('', ...`x '";\\/-`) });
    fc.assert(
      fc.property(prefix, slip, (start, { at, removed, added }) => {
        const text = `${start}'hunter2'`;
        const position = at % text.length;
        expect(logged(text.slice(0, position) + added + text.slice(position + removed))).not.toMatch(/hun|er2/);
      }),
      { seed: 1, numRuns: 2000 },
    );
  });
});

test('a file that is slow or fails costs lines, and neither memory nor a flood of warnings', async () => {
  const host = testHost();
  const [opened, open] = gate();
  const written: number[] = [];
  const queue = new LineQueue(host, async (text) => {
    await opened;
    if (written.push(text.length) === 1) throw new Error('no room');
  });
  const mebibyte = 'x'.repeat(2 ** 20);
  for (let line = 0; line < 10; line++) queue.add(mebibyte);
  open();
  await queue.flush();
  expect(written).toEqual([2 ** 20, 4 * 2 ** 20]);
  expect(host.logged.map(({ msg }) => msg)).toEqual([
    'Dropped a line of the access log',
    'Cannot write the access log',
  ]);
});
