import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from 'nats';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { type NatsSettings, natsSettings } from '../../../shared/transport/nats/settings.ts';
import { NatsTransport } from '../../../shared/transport/nats/transport.ts';
import { Authority } from '../../support/certificates.ts';
import { type LogEntry, testHost } from '../../support/host.ts';
import { type NatsProcess, Processes } from '../../support/processes.ts';
import { eventually } from '../../support/wait.ts';

const PASSWORD = 'p@ss/word';
const processes = new Processes();
const authority = new Authority(processes.directory);
const trusted = { 'tls-ca': authority.files.certificate };
const login = { user: 'tidemark', password: PASSWORD };
let filesWritten = 0;

afterAll(() => processes.dispose());

function fileOf(text: string): string {
  const path = join(processes.directory, `file-${filesWritten++}`);
  writeFileSync(path, text);
  return path;
}

async function startNats(config: string): Promise<NatsProcess> {
  const [nats] = await processes.addNats(1, ['-c', fileOf(config)]);
  return nats.start().ready();
}

function tlsBlock(name: string, subjects?: string, more = ''): string {
  const { certificate, key } = authority.issue(name, subjects);
  return `tls { cert_file: "${certificate}", key_file: "${key}", timeout: 30, ${more} }\n`;
}

function connect(settings: Partial<NatsSettings>, host = testHost(), signal = AbortSignal.timeout(60_000)) {
  return NatsTransport.connect(host, { ...defaultsOf(natsSettings), ...settings }, signal);
}

async function expectDelivery(settings: Partial<NatsSettings>): Promise<NatsTransport> {
  const transport = await connect(settings);
  onTestFinished(() => transport.close());
  const received = new Promise((resolve) => transport.subscribe('bulk', 'subject', resolve));
  transport.publish('bulk', 'subject', Uint8Array.of(7));
  expect([...((await received) as Uint8Array)]).toEqual([7]);
  return transport;
}

/** The warning of a process that cannot connect, and goes on trying. */
async function warningOf(settings: Partial<NatsSettings>): Promise<unknown> {
  const host = testHost();
  const giveUp = new AbortController();
  const connecting = connect(settings, host, giveUp.signal);
  const warning = (): LogEntry | false => host.logged.find(({ lvl }) => lvl === 'warn') ?? false;
  const { error } = (await eventually(warning, 20_000)) as LogEntry;
  giveUp.abort(new Error('gave up'));
  await expect(connecting).rejects.toThrow('gave up');
  expect(JSON.stringify(host.logged)).not.toMatch(/p@ss|p%40ss|wrong/);
  return error;
}

describe('a server with TLS and a password', () => {
  let nats: NatsProcess;
  beforeAll(async () => {
    nats = await startNats(`${tlsBlock('nats')}authorization { user: tidemark, password: "${PASSWORD}", timeout: 30 }`);
  });

  test('carries messages, and is found again after a restart', async () => {
    const transport = await expectDelivery({ urls: [nats.url], ...trusted, ...login });
    const changes: boolean[] = [];
    transport.onConnectionChange((isConnected) => changes.push(isConnected));
    await nats.kill();
    await nats.start().ready();
    await eventually(() => expect(changes).toEqual([false, true]));
  });

  test('takes the login from a URL', async () => {
    const url = `tls://tidemark:${encodeURIComponent(PASSWORD)}@127.0.0.1:${nats.port}`;
    await expectDelivery({ urls: natsSettings.urls.parse(url), ...trusted });
  });

  test('refuses a wrong password, and none', async () => {
    expect(await warningOf({ urls: [nats.url], ...trusted, ...login, password: 'wrong' })).toMatch(/Authorization/);
    expect(await warningOf({ urls: [nats.url], ...trusted })).toMatch(/Authorization/);
  });

  test('is refused unless its authority is trusted', async () => {
    const other = new Authority(processes.directory, 'other').files.certificate;
    expect(await warningOf({ urls: [nats.url], ...login, 'tls-ca': other })).toMatch(/certificate/);
    expect(await warningOf({ urls: [`tls://127.0.0.1:${nats.port}`], ...login })).toMatch(/certificate/);
  });
});

test('a certificate must name the server as its URL does', async () => {
  const nats = await startNats(tlsBlock('named', 'DNS:localhost'));
  expect(await warningOf({ urls: [nats.url], ...trusted })).toMatch(/IP: 127.0.0.1 is not in the cert's list/);
  await expectDelivery({ urls: [`tls://localhost:${nats.port}`], ...trusted });
});

test('a token goes to a server without TLS only if TLS was not asked for', async () => {
  const nats = await startNats('authorization { token: "right", timeout: 30 }');
  await expectDelivery({ urls: [nats.url], token: 'right' });
  for (const settings of [{ urls: [`tls://127.0.0.1:${nats.port}`] }, { urls: [nats.url], ...trusted }]) {
    expect(await warningOf({ ...settings, token: 'right' })).toMatch(/does not offer TLS/);
  }
});

test('a server that verifies its clients takes a client certificate', async () => {
  const nats = await startNats(tlsBlock('verifying', undefined, `verify: true, ca_file: "${trusted['tls-ca']}"`));
  const { certificate, key } = authority.issue('client');
  await expectDelivery({ urls: [nats.url], ...trusted, 'tls-certificate': certificate, 'tls-private-key': key });
});

test('a server run by an operator takes a credentials file', async () => {
  const [operator, system, account, user] = ['Operator', 'Account', 'Account', 'User'].map((kind) =>
    nkeys[`create${kind}`](),
  );
  const sign = (issuer: typeof user, subject: typeof user, nats: object): string => {
    const claims = { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { version: 2, ...nats } };
    const parts = [{ typ: 'JWT', alg: 'ed25519-nkey' }, claims].map((part) => Buffer.from(JSON.stringify(part)));
    const signed = parts.map((part) => part.toString('base64url')).join('.');
    return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
  };
  const limits = { subs: -1, data: -1, payload: -1 };
  const accounts = [system, account].map(
    (each) => `${each.getPublicKey()}: "${sign(operator, each, { type: 'account', limits: { ...limits, conn: -1 } })}"`,
  );
  const nats = await startNats(`
    operator: "${sign(operator, operator, { type: 'operator' })}"
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload: { ${accounts.join(', ')} }`);
  const block = (name: string, text: string): string => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  const credentials =
    block('NATS USER JWT', sign(account, user, { type: 'user', ...limits })) +
    block('USER NKEY SEED', Buffer.from(user.getSeed()).toString());
  await expectDelivery({ urls: [nats.url], 'credentials-file': fileOf(credentials) });
  expect(await warningOf({ urls: [nats.url] })).toMatch(/Authorization/);
});

test.each<[Partial<NatsSettings>, RegExp]>([
  [{ user: 'u' }, /user and password must be set together/],
  [{ ...login, token: 't' }, /only one of user, token and credentials-file/],
  [{ 'tls-ca': join(processes.directory, 'absent') }, /cannot read tls-ca .*absent: no such file/],
  [{ 'tls-ca': fileOf('text') }, /tls-ca .* is not a PEM file/],
  [{ 'tls-private-key': authority.files.key }, /tls-certificate is not set/],
  [{ 'credentials-file': fileOf('text') }, /does not hold a NATS user's JWT and seed/],
])('unusable settings stop the start: %#', async (settings, message) => {
  await expect(connect({ urls: ['nats://127.0.0.1:1'], ...settings })).rejects.toThrow(message);
});
