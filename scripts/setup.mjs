// Brings a clone to the point where it runs: installs the dependencies unless they match the lock file, and builds.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, run } from './run.mjs';

function readJson(path) {
  return existsSync(join(ROOT, path)) ? JSON.parse(readFileSync(join(ROOT, path), 'utf8')) : undefined;
}

function isInstalled({ packages }) {
  return Object.entries(packages).every(
    ([path, { version, optional }]) => path === '' || optional || readJson(`${path}/package.json`)?.version === version,
  );
}

if (!isInstalled(readJson('package-lock.json'))) {
  // No dependency needs its install script, and two of the container tests' would spend a minute compiling.
  if (!run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']))
    fail('Installing the dependencies failed.');
}
if (!run('npm', ['run', '--silent', 'build'])) fail('The build failed.');
