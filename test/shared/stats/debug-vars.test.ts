import { expect, onTestFinished, test } from 'vitest';
import { renderDebugVars } from '../../../shared/stats/debug-vars.ts';
import { testHost } from '../../support/host.ts';

test.each([
  ['nats://user:secret@a:4222,tls://token@b', 'nats://[REDACTED]@a:4222,tls://[REDACTED]@b'],
  ['nats://c2VjcmV0cw==@a', 'nats://[REDACTED]@a'],
  ['--nats=nats://user:se=cret@a', '--nats=nats://[REDACTED]@a'],
  ['--nats=c2VjcmV0cw==@a,user:se@cret@b', '--nats=[REDACTED]@a,[REDACTED]@b'],
  ['--data-dir=/var/lib/tidemark', '--data-dir=/var/lib/tidemark'],
])('the command line shows %s as %s', async (argument, shown) => {
  const { argv } = process;
  onTestFinished(() => {
    process.argv = argv;
  });
  process.argv = [argument];
  const { cmdline } = JSON.parse(await renderDebugVars(testHost(), { version: '1', startedMicros: 0 }));
  expect(cmdline).toEqual([shown]);
});
