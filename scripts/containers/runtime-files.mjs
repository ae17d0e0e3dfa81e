import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../run.mjs';

export function readJson(path) {
  return JSON.parse(readFileSync(join(ROOT, path), 'utf8'));
}

/** The paths that the image holds: the package's files, and those of its production dependencies that suit this machine. */
export function runtimeFiles() {
  const dependencies = Object.entries(readJson('package-lock.json').packages)
    .filter(([path, { dev, optional }]) => path !== '' && !dev && (!optional || existsSync(join(ROOT, path))))
    .map(([path]) => path);
  return ['package.json', 'LICENSE', 'deploy/docker', ...readJson('package.json').files, ...dependencies];
}
