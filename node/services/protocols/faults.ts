import type { Host } from '../../../shared/host/host.ts';
import { sparingLog } from '../../../shared/log/sparing.ts';

const MAX_REASON_LENGTH = 300;

/** Logs why a listener skipped some input, at most once a minute. */
export function faultLog(host: Host, protocol: string): (reason: string) => void {
  const log = sparingLog(host);
  return (reason) => log.info({ protocol, reason: reason.slice(0, MAX_REASON_LENGTH) }, 'Skipped malformed input');
}
