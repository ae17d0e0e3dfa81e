// Builds dist/ afresh, so that no output of a deleted source file is packed. Runs on `npm ci` and `npm pack`.
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, run } from './run.mjs';

if (existsSync(join(ROOT, 'node_modules/typescript'))) {
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  if (!run('npm', ['run', '--silent', 'build'])) fail('The build failed.');
} else if (!existsSync(join(ROOT, 'dist/cli/tidemark.js'))) {
  fail('Building needs the development dependencies: run "npm ci --include=dev" first.');
}
