import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { PACKAGE_ROOT } from '../package.ts';

export const NATS_SERVER_MISSING =
  'nats-server was not found: install it (apt-get install nats-server, brew install nats-server, or https://nats.io/download) and put it on PATH';

/** Debian installs it outside an ordinary user's PATH, and `npm test` may have unpacked it into `.tools`. */
export function findNatsServer(): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).filter((directory) => directory !== '');
  return [...onPath, '/usr/local/sbin', '/usr/sbin', join(PACKAGE_ROOT, '.tools')]
    .map((directory) => join(directory, 'nats-server'))
    .find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
