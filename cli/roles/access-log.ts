import { appendFile } from 'node:fs/promises';
import { AccessLog } from '../../node/http/access-log/access-log.ts';
import { attempt } from '../../shared/startup-error.ts';
import type { ServerProcess } from './server.ts';

/** Undefined unless requests are to be logged. */
export async function openAccessLog({ host, config, lifetime }: ServerProcess): Promise<AccessLog | undefined> {
  const path = config.http['access-log-path'];
  if (path === '') return config.http['log-enabled'] ? new AccessLog(host, config.http) : undefined;
  // The file is opened for each write, so it may be renamed, removed or truncated at any time.
  const append = (text: string): Promise<void> => appendFile(path, text, { mode: 0o600 });
  await attempt(`open the access log ${path}`, () => append(''));
  return lifetime.parts.own(new AccessLog(host, config.http, append));
}
