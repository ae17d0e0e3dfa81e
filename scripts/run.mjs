import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Whether the command succeeded. Its output goes to standard error, leaving standard output to what runs next. */
export function run(command, args, cwd = ROOT) {
  return spawnSync(command, args, { cwd, stdio: ['ignore', 2, 2] }).status === 0;
}

export function fail(message) {
  console.error(message);
  process.exit(1);
}
