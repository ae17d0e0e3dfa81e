import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { expect, it } from 'vitest';
import { Authority } from '../../../support/certificates.ts';
import { temporaryDirectory } from '../../../support/host.ts';
import { sendTcp } from '../support.ts';
import { fileOf, start } from './support.ts';

it('OpenTSDB speaks both protocols over TLS', async () => {
  const authority = new Authority(temporaryDirectory());
  const { certificate, key } = authority.issue('tsdb');
  const { port, stored } = await start('opentsdb', {
    'tls-enabled': true,
    certificate: fileOf(`${readFileSync(certificate)}${readFileSync(key)}`),
  });
  const open = () => connect({ host: '127.0.0.1', port, ca: readFileSync(authority.files.certificate) });
  await sendTcp(port, 'put plain 1700000000 1\n').catch(() => '');
  open().end('put m 1700000000 1\n');
  expect(await stored(1)).toEqual(['m value=1 1700000000000000000']);
  const http = open();
  const body = '{"metric":"m","timestamp":1,"value":2}';
  for (const text of ['PO', `ST /api/put HTTP/1.1\r\nHost: x\r\nContent-Length: ${body.length}\r\n\r\n`, body])
    http.write(text);
  expect(`${await once(http, 'data')}`).toMatch(/^HTTP\/1.1 204/);
  http.destroy();
});
