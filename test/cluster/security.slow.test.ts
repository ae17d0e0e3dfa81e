import { readFileSync, writeFileSync } from 'node:fs';
import { request as secureRequest } from 'node:https';
import { join } from 'node:path';
import { text as readText } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { TIDEMARK_SCRIPT } from '../../cli/package.ts';
import { Authority } from '../support/certificates.ts';
import { Child } from '../support/child.ts';
import { basic, bearer } from '../support/logins.ts';
import { type Processes, type TidemarkProcess, testProcesses } from '../support/processes.ts';
import { eventually } from '../support/wait.ts';

/** Every secret here has this in it. */
const MARK = 'hush';
const ROOT = basic('root', `${MARK}-root`);

/** The settings of a secured process, all as variables, and the way to reach one. */
class Secured {
  readonly env: Record<string, string>;
  readonly natsArguments: string[];
  private readonly ca: Buffer;

  constructor({ directory }: Processes) {
    const authority = new Authority(directory);
    const { certificate, key } = authority.issue('server');
    const config = join(directory, 'nats.conf');
    const tls = `tls { cert_file: "${certificate}", key_file: "${key}", timeout: 30 }`;
    writeFileSync(config, `${tls}\nauthorization { user: tidemark, password: "${MARK}-nats", timeout: 30 }`);
    this.natsArguments = ['-c', config];
    this.ca = readFileSync(authority.files.certificate);
    this.env = {
      TIDEMARK_HTTP_AUTH_ENABLED: 'true',
      TIDEMARK_HTTP_SHARED_SECRET: `${MARK}-shared`,
      TIDEMARK_HTTP_HTTPS_ENABLED: 'true',
      TIDEMARK_HTTP_HTTPS_CERTIFICATE: certificate,
      TIDEMARK_HTTP_HTTPS_PRIVATE_KEY: key,
      TIDEMARK_HTTP_LOG_ENABLED: 'true',
      TIDEMARK_ADMIN_USER: 'root',
      TIDEMARK_ADMIN_PASSWORD: `${MARK}-root`,
      TIDEMARK_NATS_USER: 'tidemark',
      TIDEMARK_NATS_PASSWORD: `${MARK}-nats`,
      TIDEMARK_NATS_TLS_CA: authority.files.certificate,
      TIDEMARK_LOGGING_LEVEL: 'debug',
    };
  }

  /** The status, a space and the body. */
  ask({ port }: TidemarkProcess, path: string, headers = {}, body?: string): Promise<string> {
    const options = { ca: this.ca, headers, method: body === undefined ? 'GET' : 'POST', agent: false };
    return new Promise((resolve, reject) => {
      secureRequest(`https://127.0.0.1:${port}${path}`, options, (reply) =>
        resolve(readText(reply).then((text) => `${reply.statusCode} ${text}`)),
      )
        .on('error', reject)
        .end(body);
    });
  }

  async query(server: TidemarkProcess, q: string): Promise<string> {
    const answer = await this.ask(server, `/query?${new URLSearchParams({ q, db: 'db' })}`, ROOT, '');
    expect(answer).toMatch(/^200 (?!.*"error")/);
    return answer;
  }

  async start(server: TidemarkProcess): Promise<void> {
    server.start();
    await eventually(async () => !server.isRunning || (await this.ask(server, '/ready')).startsWith('200'));
  }
}

test('a cluster set up from variables runs on TLS, enforces its users everywhere and shows no secret', async () => {
  const processes = testProcesses();
  const secured = new Secured(processes);
  const { env } = secured;
  const nats = await processes.addNats(1, secured.natsArguments);
  const members = [await processes.addMember('coordinator', nats, { env })];
  while (members.length < 3) members.push(await processes.addMember('node', nats, { env }));
  const [coordinator, first, second] = members;
  await nats[0].start().ready();
  await Promise.all(members.map((member) => secured.start(member)));

  await secured.query(
    first,
    `CREATE DATABASE db; CREATE USER agent WITH PASSWORD '${MARK}-1'; GRANT ALL ON db TO agent`,
  );
  const write = (password: string): Promise<string> =>
    secured.ask(second, `/write?db=db&consistency=all&u=agent&p=${MARK}-${password}`, {}, 'm v=7');
  expect(await write('1')).toMatch(/^204/);
  expect(await secured.query(first, 'SELECT v FROM m')).toContain(',7]');
  await secured.query(first, `SET PASSWORD FOR agent = '${MARK}-2'`);
  expect([await write('1'), await write('2')]).toEqual([expect.stringMatching(/^401/), '204 ']);

  const token = (username: string): object => bearer({ username, exp: 2 ** 32 }, env.TIDEMARK_HTTP_SHARED_SECRET);
  const shown = [await secured.query(second, 'SHOW DIAGNOSTICS; SHOW STATS')];
  for (const member of members) {
    expect(await secured.ask(member, '/ping')).toMatch(/^204/);
    for (const path of ['/debug/vars', '/metrics']) {
      expect(await secured.ask(member, path)).toMatch(/^401/);
      expect(await secured.ask(member, path, token('agent'))).toMatch(/^403/);
      shown.push(await secured.ask(member, path, token('root')));
    }
    await expect(fetch(`${member.url}/ping`)).rejects.toThrow();
  }
  shown.push(await secured.ask(coordinator, '/show-cluster', ROOT));
  for (const answer of shown) expect(answer).toMatch(/^200/);

  const config = processes.adopt(new Child('config', process.execPath, [TIDEMARK_SCRIPT, 'config', 'node'], env));
  expect(await config.start().exited()).toBe(0);
  expect(config.output).toContain('shared-secret = "***"');
  expect(await Promise.all(members.map((member) => member.stop()))).toEqual([0, 0, 0]);
  expect(first.output).toContain('url=https://127.0.0.1');
  for (const text of [...shown, config.output, ...members.map(({ output }) => output)])
    expect(text).not.toContain(MARK);
});

test('serve speaks HTTPS, and warns until it has its first admin', async () => {
  const processes = testProcesses();
  const secured = new Secured(processes);
  const env = { ...secured.env, TIDEMARK_ADMIN_USER: '', TIDEMARK_ADMIN_PASSWORD: '' };
  const server = await processes.addTidemark(['serve'], { env });
  await secured.start(server);
  await eventually(() => server.output.includes('Anybody may create the first admin'));
  expect(await secured.ask(server, '/show-cluster')).toMatch(/^403 .*create admin user first/);
  await secured.query(server, `CREATE USER root WITH PASSWORD '${MARK}-root' WITH ALL PRIVILEGES`);
  expect(await secured.ask(server, '/show-cluster')).toMatch(/^401/);
  expect(await secured.ask(server, '/show-cluster', ROOT)).toMatch(/^200/);
});
