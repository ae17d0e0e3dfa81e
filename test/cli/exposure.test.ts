import { expect, test } from 'vitest';
import { loadConfig } from '../../cli/config.ts';
import { Lifetime } from '../../cli/lifetime.ts';
import { listen } from '../../cli/roles/server.ts';
import { testHost } from '../support/host.ts';

test.each([
  ['0.0.0.0:8086', 'false', true],
  ['[::]:8086', 'false', true],
  ['0.0.0.0:8086', 'true', false],
  ['127.0.0.1:8086', 'false', false],
  ['[::1]:8086', 'false', false],
])('a process bound to %s with auth-enabled %s warns: %s', async (http, enabled, warns) => {
  const host = testHost();
  const { config } = await loadConfig('node', { http }, { TIDEMARK_HTTP_AUTH_ENABLED: enabled });
  // No socket is opened, since a test must not be reachable from other machines.
  const listener = { listen: async () => http, stop: async () => {} };
  await listen({ role: 'node', host, config, directory: '', lifetime: new Lifetime() }, listener);
  const warnings = host.logged.filter(({ lvl }) => lvl === 'warn').map(({ msg }) => msg);
  expect(warnings).toEqual(warns ? ['Listening beyond loopback without authentication'] : []);
});
