import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This file is one level deeper when built than it is in the source tree. */
export const PACKAGE_ROOT = findPackageRoot(dirname(fileURLToPath(import.meta.url)));

export const VERSION: string = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')).version;

/** The built `tidemark` command. */
export const TIDEMARK_SCRIPT = join(PACKAGE_ROOT, 'dist', 'cli', 'tidemark.js');

function findPackageRoot(directory: string): string {
  const isRoot = existsSync(join(directory, 'package.json')) || directory === dirname(directory);
  return isRoot ? directory : findPackageRoot(dirname(directory));
}
