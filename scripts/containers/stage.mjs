// Copies what the image needs of a built checkout to the given directory, with the commands in its bin/.
import { chmodSync, cpSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../run.mjs';
import { readJson, runtimeFiles } from './runtime-files.mjs';

const [target] = process.argv.slice(2);

for (const path of runtimeFiles()) cpSync(join(ROOT, path), join(target, path), { recursive: true });
mkdirSync(join(target, 'bin'));
for (const [name, script] of Object.entries(readJson('package.json').bin)) {
  symlinkSync(join('..', script), join(target, 'bin', name));
}

// The checkout may have been made under a umask that would keep the image's user out.
for (const path of ['', ...readdirSync(target, { recursive: true })].map((name) => join(target, name))) {
  const isRunnable = statSync(path).isDirectory() || dirname(path) === join(target, 'bin');
  if (isRunnable) chmodSync(path, 0o755);
  else chmodSync(path, statSync(path).mode | 0o444);
}
