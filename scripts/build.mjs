// Builds dist/ afresh, so that no output of a deleted source file is packed. Runs on `npm ci` and `npm pack`.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, run } from './run.mjs';

const DIST = join(ROOT, 'dist');

if (existsSync(join(ROOT, 'node_modules/typescript'))) {
  // The kernels take most of a build's time, and are rebuilt whenever their source is newer.
  const built = existsSync(DIST) ? readdirSync(DIST).filter((name) => name !== 'kernels') : [];
  for (const name of built) rmSync(join(DIST, name), { recursive: true, force: true });
  if (!run('npm', ['run', '--silent', 'build'])) fail('The build failed.');
} else if (!existsSync(join(ROOT, 'dist/cli/tidemark.js'))) {
  fail('Building needs the development dependencies: run "npm ci --include=dev" first.');
}
