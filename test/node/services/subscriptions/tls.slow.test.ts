import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Authority } from '../../../support/certificates.ts';
import { temporaryDirectory } from '../../../support/host.ts';
import { eventually } from '../../../support/wait.ts';
import { HttpSink } from '../support.ts';
import { subscribe } from './support.ts';

test('HTTPS checks the certificate against ca-certs, unless told not to', async () => {
  const authority = new Authority(temporaryDirectory());
  const { certificate, key } = authority.issue('kapacitor');
  const sink = await HttpSink.start({ cert: readFileSync(certificate), key: readFileSync(key) });
  const outcomes = [];
  for (const settings of [{}, { 'ca-certs': authority.files.certificate }, { 'insecure-skip-verify': true }]) {
    const { write, counts } = await subscribe('ALL', [sink.url], settings);
    await write('m v=1 1');
    await eventually(() => counts().memUsage === 0);
    outcomes.push(counts().pointsWritten);
  }
  expect(outcomes).toEqual([0, 1, 1]);
});
