import { expect, test } from 'vitest';
import { formatConfig, loadConfig, schemaFor } from '../../cli/config.ts';
import { diagnosticsOf } from '../../cli/roles/diagnostics.ts';
import type { ServerProcess } from '../../cli/roles/server.ts';

/** Found by name, so that a new one which is not declared secret fails here. */
const SECRET_VARIABLES = Object.entries(schemaFor('node')).flatMap(([section, shape]) =>
  Object.keys(shape)
    .filter((key) => /(password|secret|token)$/.test(key))
    .map((key) => `TIDEMARK_${section}_${key}`.toUpperCase().replaceAll('-', '_')),
);

test('every secret can be set by a variable, and shows in neither the settings nor the diagnostics', async () => {
  const environment = Object.fromEntries(SECRET_VARIABLES.map((name) => [name, 'hush']));
  const { config } = await loadConfig('node', { nats: 'tls://user:hush@host' }, environment);
  expect([config.http['shared-secret'], config.admin.password, config.nats.token]).toEqual(['hush', 'hush', 'hush']);
  expect(formatConfig('node', config)).not.toContain('hush');
  expect(JSON.stringify(diagnosticsOf({ role: 'node', config } as ServerProcess))).not.toContain('hush');
});

test.each(SECRET_VARIABLES)('%s does not take the mask for a secret', async (name) => {
  await expect(loadConfig('node', {}, { [name]: '***' })).rejects.toThrow('put the real one here');
});
