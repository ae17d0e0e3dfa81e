import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';

it('systemd finds no fault in the units', () => {
  const units = ['tidemark@.service', 'tidemark-backup.service', 'tidemark-backup.timer'];
  const paths = units.map((name) => join(PACKAGE_ROOT, 'deploy/systemd', name));
  const { error, status, stderr } = spawnSync('systemd-analyze', ['verify', ...paths], { encoding: 'utf8' });
  // An unknown key is only a warning, and the machine's own units may draw some too.
  const warnings = stderr?.split('\n').filter((line) => /tidemark/i.test(line));
  expect({ error, status, warnings }).toEqual({ error: undefined, status: 0, warnings: [] });
});
