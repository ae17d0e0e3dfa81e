import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect as connectPlain } from 'node:net';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { Listener } from '../../../shared/http/listener.ts';
import { type ListenerSettings, listenerSettings } from '../../../shared/http/settings.ts';
import { Authority, type CertificateFiles } from '../../support/certificates.ts';
import { temporaryDirectory, testHost } from '../../support/host.ts';
import { eventually } from '../../support/wait.ts';

async function listen(
  files: CertificateFiles,
  more: Partial<ListenerSettings> = {},
  host = testHost(),
): Promise<number> {
  const https = { 'https-enabled': true, 'https-certificate': files.certificate, 'https-private-key': files.key };
  const listener = new Listener(host, { ...defaultsOf(listenerSettings), ...https, ...more }, (_, response) => {
    const send = (): boolean => response.write(Buffer.alloc(65_536), (error) => error ?? send());
    response.on('close', () => host.log.info('Closed'));
    send();
  });
  onTestFinished(() => listener.cutOff());
  return (await listener.listen('127.0.0.1', 0)).port;
}

async function namesAt(port: number, authority: Authority): Promise<string | undefined> {
  const socket = connect({ host: '127.0.0.1', port, ca: readFileSync(authority.files.certificate) });
  await once(socket, 'secureConnect');
  const names = socket.getPeerCertificate().subjectaltname;
  socket.destroy();
  return names;
}

test("the key may be in the certificate's file", async () => {
  const authority = new Authority(temporaryDirectory());
  const { certificate, key } = authority.issue('server');
  writeFileSync(certificate, readFileSync(key), { flag: 'a' });
  expect(await namesAt(await listen({ certificate, key: '' }), authority)).toBe('IP Address:127.0.0.1');
});

test('unusable files stop the start, and say why', async () => {
  const directory = temporaryDirectory();
  const authority = new Authority(directory);
  const { certificate, key } = authority.issue('server');
  await expect(listen({ certificate: '', key })).rejects.toThrow('https-certificate is not set');
  await expect(listen({ certificate, key: join(directory, 'absent') })).rejects.toThrow(
    /https-private-key .*no such file/,
  );
  await expect(listen({ certificate, key: '' })).rejects.toThrow('no private key was found');
  await expect(listen({ certificate, key: authority.files.key })).rejects.toThrow('https-private-key is not its key');
});

test('a renewed certificate is picked up, and a broken one is not', async () => {
  const authority = new Authority(temporaryDirectory());
  const files = authority.issue('server');
  const host = testHost();
  const after = host.clock.after.bind(host.clock);
  vi.spyOn(host.clock, 'after').mockImplementation((delayMs, action) => after(delayMs / 3000, action));
  const port = await listen(files, {}, host);
  writeFileSync(files.key, 'half written');
  await eventually(() => host.logged.some(({ msg }) => msg === 'Kept the old HTTPS certificate'));
  expect(await namesAt(port, authority)).toBe('IP Address:127.0.0.1');
  authority.issue('server', 'IP:127.0.0.1,DNS:renewed');
  await eventually(async () => expect(await namesAt(port, authority)).toContain('renewed'));
});

test('a client that never shakes hands is cut off', async () => {
  const port = await listen(new Authority(temporaryDirectory()).issue('server'), { 'read-header-timeout': 50 });
  const socket = connectPlain(port, '127.0.0.1').resume();
  await once(socket, 'close');
  expect(socket.bytesRead).toBe(0);
});

test('a client that stops reading is cut off', async () => {
  const authority = new Authority(temporaryDirectory());
  const host = testHost();
  const port = await listen(authority.issue('server'), { 'stall-timeout': 300 }, host);
  const socket = connect({ host: '127.0.0.1', port, ca: readFileSync(authority.files.certificate) }).on(
    'error',
    () => {},
  );
  onTestFinished(() => void socket.destroy());
  socket.write('GET / HTTP/1.1\r\nHost: h\r\n\r\n');
  await eventually(() => expect(host.logged).toMatchObject([{ msg: 'Closed' }]), 20_000);
});
