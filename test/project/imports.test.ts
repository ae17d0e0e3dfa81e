import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../cli/package.ts';
import { temporaryDirectory } from '../support/host.ts';

const FILES = {
  'cli/main.ts': "import '../node/http/a.ts'; import '../coordinator/a.ts';",
  'coordinator/a.ts': "import type { A } from '../node/http/a.ts';",
  'node/http/a.ts': "import 'node:http'; export type A = 1;",
  'node/http/b.ts': "import '../../coordinator/a.ts'; import 'nats'; import 'node:fs/promises';",
  'node/storage/a.ts': "import '../http/a.ts';",
  'shared/a.ts': "import '../cli/main.ts';",
  'shared/transport/nats/a.ts': "import 'nats';",
  'package.json': '{"dependencies": {"nats": "*"}}',
};

it('the import rules catch each kind of violation, and nothing else', () => {
  const root = temporaryDirectory();
  for (const [path, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  symlinkSync(join(PACKAGE_ROOT, 'node_modules'), join(root, 'node_modules'));
  const args = ['--config', join(PACKAGE_ROOT, '.dependency-cruiser.cjs'), 'cli', 'coordinator', 'node', 'shared'];
  const { status, stdout } = spawnSync('node_modules/.bin/depcruise', args, { cwd: root, encoding: 'utf8' });
  expect(stdout.match(/(?<=error\S* )[a-z-]+: \S+/g)?.sort()).toEqual([
    'coordinator-knows-only-shared: coordinator/a.ts',
    'node-knows-only-shared: node/http/b.ts',
    'one-nats-adapter: node/http/b.ts',
    'outside-world-through-host: node/http/b.ts',
    'shared-stands-alone: shared/a.ts',
    'storage-stands-alone: node/storage/a.ts',
  ]);
  expect(status).toBeGreaterThan(0);
});
