/** The built `tidemark-ctl`, against one `tidemark serve` that has HTTPS and authentication on. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request as httpsRequest } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../../cli/package.ts';
import type { ClusterListing, ShardListing } from '../../../coordinator/admin/listings.ts';
import { Authority } from '../../support/certificates.ts';
import { Processes } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';
import { Operator, type Outcome } from './support.ts';

const CTL_SCRIPT = join(PACKAGE_ROOT, 'dist', 'cli', 'tidemark-ctl.js');
const PASSWORD = 'correct-horse';
const SECRET = 'a-secret-of-more-than-thirty-two-characters';
const LOGIN = `-bind-tls -k -auth-type basic -user root -pwd ${PASSWORD}`;

const processes = new Processes();
const authority = new Authority(processes.directory);
const configPath = join(processes.directory, 'tidemark.toml');
let ctl: Operator;

async function spawned(command: string, args: readonly string[], input = ''): Promise<Outcome> {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: authority.files.certificate, INFLUX_PASSWORD: PASSWORD };
  const child = spawn(command, args, { env });
  child.stdin.on('error', () => undefined).write(input);
  const [out, error, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { status, out, error };
}

/** `script` gives the command a terminal, on which `answer` is typed. */
function atTerminal(command: string, answer: string): Promise<Outcome> {
  const line = `'${process.execPath}' '${CTL_SCRIPT}' -config '${configPath}' -user root -timeout 1m ${command}`;
  return spawned('script', ['-qec', line, '/dev/null'], `${answer}\n`);
}

function request(path: string, token: string, body?: string): Promise<number | undefined> {
  const options = {
    method: body ? 'POST' : 'GET',
    headers: { Authorization: `Bearer ${token}` },
    rejectUnauthorized: false,
  };
  return new Promise((resolve, reject) => {
    httpsRequest(`https://${ctl.bind}${path}`, options, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end(body);
  });
}

beforeAll(async () => {
  const { certificate, key } = authority.issue('server');
  const server = await processes.addTidemark(['serve'], { args: ['--config', configPath] });
  ctl = new Operator(`127.0.0.1:${server.port}`);
  const http = {
    'bind-address': ctl.bind,
    'shared-secret': SECRET,
    'https-certificate': certificate,
    'https-private-key': key,
  };
  const lines = Object.entries(http).map(([name, value]) => `${name} = "${value}"\n`);
  const admin = `[admin]\nuser = "root"\npassword = "${PASSWORD}"\n`;
  writeFileSync(configPath, `${admin}[http]\nauth-enabled = true\nhttps-enabled = true\n${lines.join('')}`);
  server.start();
  await eventually(() => ctl.text(`${LOGIN} status`));
});
afterAll(() => processes.dispose());

test('it needs TLS, a certificate that it trusts, and the right credentials', async () => {
  await ctl.refuses('show', 'give -bind-tls');
  await ctl.refuses('-bind-tls show', "set NODE_EXTRA_CA_CERTS to its authority's certificate, or give -k");
  await ctl.refuses('-bind-tls -k show', 'unable to parse authentication credentials; give -user and -pwd');
  await ctl.refuses('-bind-tls -k -user root -pwd wrong show', 'authorization failed');
  await ctl.refuses('-bind-tls -k -auth-type jwt -user root -secret wrong show', 'signature is invalid');
  const { data } = await ctl.json<ClusterListing>(`-k -config ${configPath} -auth-type jwt -user root show`);
  expect(data).toMatchObject([{ httpAddr: ctl.bind, httpScheme: 'https' }]);
});

test('status exits with 0 on a healthy server, under an authority and a password from the environment', async () => {
  const flags = ['-config', configPath, '-user', 'root', '-timeout', '1m'];
  const outcome = await spawned(process.execPath, [CTL_SCRIPT, ...flags, 'status']);
  expect(outcome).toMatchObject({ status: 0, out: expect.stringContaining('The cluster is healthy'), error: '' });
});

test('a token opens the API, and a terminal is asked before a shard is lost', async () => {
  const token = (await ctl.text(`-auth-type jwt -user root -secret ${SECRET} token -exp 1h`)).trim();
  const { exp } = JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());
  expect(Math.abs(exp - 3600 - Date.now() / 1000)).toBeLessThan(60);
  expect(await request('/query?q=CREATE+DATABASE+db', token, ' ')).toBe(200);
  expect(await request('/write?db=db', token, 'm v=1')).toBe(204);

  const shards = (): Promise<ShardListing[]> => ctl.json(`${LOGIN} show-shards`);
  const [{ id }] = await shards();
  const question = `Remove the last copy of shard ${id} from ${ctl.bind} [y/N]: `;
  expect(await atTerminal(`remove-shard -force ${ctl.bind} ${id}`, '')).toMatchObject({
    status: 1,
    out: expect.stringContaining(question),
  });
  expect(await shards()).toHaveLength(1);
  expect(await atTerminal(`remove-shard -force ${ctl.bind} ${id}`, 'y')).toMatchObject({
    status: 0,
    out: expect.stringContaining('Removed shard'),
  });
  expect(await shards()).toEqual([]);
});
